-module(ping_pong).
-export([main/0]).

main() -> io:format("~w~n", [ping(2000000, 0, spawn(fun() -> pong(0) end))]).

ping(0, Last, _) -> Last;
ping(N, _, Pong) ->
    Pong ! {ping, self()},
    receive Reply -> ping(N - 1, Reply, Pong) end.

pong(Seen) -> receive {ping, From} -> From ! Seen + 1, pong(Seen + 1) end.
