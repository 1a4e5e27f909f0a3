-module(quicksort).
-export([main/0]).

main() ->
    Sorted = sort(numbers(1000000, 1)),
    io:format("~w~n", [lists:foldl(fun(X, Sum) -> (Sum * 31 + X) rem 1000003 end, 0, Sorted)]).

numbers(0, _) -> [];
numbers(N, Seed) -> Next = Seed * 48271 rem 2147483647, [Next | numbers(N - 1, Next)].

% A short list is not worth a process.
sort(Xs) when length(Xs) < 2048 -> in_turn(Xs, []);
sort([Pivot | Xs]) ->
    {Less, More} = split(Xs, Pivot, [], []),
    Self = self(),
    Child = spawn(fun() -> Self ! {self(), sort(Less)} end),
    Later = sort(More),
    receive {Child, First} -> First ++ [Pivot | Later] end.

in_turn([], Rest) -> Rest;
in_turn([Pivot | Xs], Rest) ->
    {Less, More} = split(Xs, Pivot, [], []),
    in_turn(Less, [Pivot | in_turn(More, Rest)]).

split([], _, Less, More) -> {Less, More};
split([X | Xs], Pivot, Less, More) when X < Pivot -> split(Xs, Pivot, [X | Less], More);
split([X | Xs], Pivot, Less, More) -> split(Xs, Pivot, Less, [X | More]).
