-module(counting).
-export([main/0]).

main() ->
    Counter = spawn(fun() -> counter(0) end),
    produce(10000000, Counter),
    receive Total -> io:format("~w~n", [Total]) end.

produce(0, Counter) -> Counter ! {total, self()};
produce(N, Counter) -> Counter ! increment, produce(N - 1, Counter).

counter(Count) ->
    receive
        increment -> counter(Count + 1);
        {total, From} -> From ! Count
    end.
