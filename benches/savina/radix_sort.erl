-module(radix_sort).
-export([main/0]).

main() ->
    Stage = fun(Place, Next) -> spawn(fun() -> stage(1 bsl Place, Next, []) end) end,
    First = lists:foldr(Stage, self(), lists:seq(0, 30)),
    spawn(fun() -> numbers(300000, 1, First) end),
    io:format("~w~n", [checksum(0)]).

numbers(0, _, Out) -> Out ! done;
numbers(N, Seed, Out) -> Next = Seed * 48271 rem 2147483647, Out ! Next, numbers(N - 1, Next, Out).

stage(Bit, Out, Held) ->
    receive
        done -> lists:foreach(fun(X) -> Out ! X end, lists:reverse(Held)), Out ! done;
        X when X band Bit =:= 0 -> Out ! X, stage(Bit, Out, Held);
        X -> stage(Bit, Out, [X | Held])
    end.

checksum(Sum) ->
    receive
        done -> Sum;
        X -> checksum((Sum * 31 + X) rem 1000003)
    end.
