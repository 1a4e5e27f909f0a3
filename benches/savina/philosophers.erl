-module(philosophers).
-export([main/0]).

main() ->
    Main = self(),
    Waiter = spawn(fun() -> waiter(0) end),
    Forks = fun(N) -> (1 bsl N) bor (1 bsl ((N + 1) rem 20)) end,
    Seats = [spawn(fun() -> ask(0, Forks(N), Waiter, Main) end) || N <- lists:seq(0, 19)],
    io:format("~w~n", [lists:sum([receive Meals -> Meals end || _ <- Seats])]).

ask(50000, _, _, Main) -> Main ! 50000;
ask(Eaten, Forks, Waiter, Main) ->
    Waiter ! {hungry, Forks, self()},
    receive
        no -> ask(Eaten, Forks, Waiter, Main);
        yes -> Waiter ! {done, Forks}, ask(Eaten + 1, Forks, Waiter, Main)
    end.

waiter(Taken) ->
    receive
        {hungry, Forks, From} when Taken band Forks =:= 0 -> From ! yes, waiter(Taken bor Forks);
        {hungry, _, From} -> From ! no, waiter(Taken);
        {done, Forks} -> waiter(Taken bxor Forks)
    end.
