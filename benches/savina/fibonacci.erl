-module(fibonacci).
-export([main/0]).

main() -> Main = self(), spawn(fun() -> fib(25, Main) end), receive F -> io:format("~w~n", [F]) end.

fib(N, Parent) when N =< 2 -> Parent ! 1;
fib(N, Parent) ->
    Self = self(),
    spawn(fun() -> fib(N - 1, Self) end),
    spawn(fun() -> fib(N - 2, Self) end),
    receive Left -> receive Right -> Parent ! Left + Right end end.
