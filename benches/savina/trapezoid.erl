-module(trapezoid).
-export([main/0]).

main() ->
    Main = self(),
    Work = fun(N) -> Main ! strips(N * 100000, (N + 1) * 100000, 0.0) end,
    Workers = [spawn(fun() -> Work(N) end) || N <- lists:seq(0, 99)],
    io:format("~.4f~n", [lists:sum([receive Area -> Area end || _ <- Workers])]).

strips(I, I, Sum) -> Sum;
strips(I, Last, Sum) ->
    X = 1.0 + I * 4.0e-7,
    strips(I + 1, Last, Sum + (curve(X) + curve(X + 4.0e-7)) * 2.0e-7).

curve(X) -> math:sin(X * X) / (X + 1.0) * math:sqrt(1.0 + X).
