-module(big).
-export([main/0]).

main() ->
    Main = self(),
    Members = [spawn(fun() -> start(N, Main) end) || N <- lists:seq(1, 120)],
    [Member ! {peers, list_to_tuple(Members)} || Member <- Members],
    io:format("~w~n", [lists:sum([receive Seed -> Seed end || _ <- Members])]).

start(Seed, Main) -> receive {peers, Peers} -> self() ! pong, member(Peers, Seed, 16000, Main) end.

member(Peers, Seed, Left, Main) ->
    receive
        {ping, From} -> From ! pong, member(Peers, Seed, Left, Main);
        pong when Left =:= 0 -> Main ! Seed, member(Peers, Seed, 0, Main);
        pong ->
            Next = Seed * 48271 rem 2147483647,
            element(Next rem 120 + 1, Peers) ! {ping, self()},
            member(Peers, Next, Left - 1, Main)
    end.
