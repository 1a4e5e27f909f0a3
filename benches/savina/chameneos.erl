-module(chameneos).
-export([main/0]).

main() ->
    Main = self(),
    Mall = spawn(fun() -> mall(1000000) end),
    Creatures = [spawn(fun() -> visit(N rem 3, Mall, 0, Main) end) || N <- lists:seq(1, 100)],
    io:format("~w~n", [lists:sum([receive Count -> Count end || _ <- Creatures])]).

visit(Colour, Mall, Meetings, Main) ->
    Mall ! {meet, Colour, self()},
    receive
        closed -> Main ! Meetings;
        Other -> visit((6 - Colour - Other) rem 3, Mall, Meetings + 1, Main)
    end.

mall(0) -> receive {meet, _, From} -> From ! closed, mall(0) end;
mall(Left) ->
    receive {meet, One, First} ->
        receive {meet, Other, Second} -> First ! Other, Second ! One, mall(Left - 1) end
    end.
