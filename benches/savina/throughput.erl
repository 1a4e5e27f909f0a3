-module(throughput).
-export([main/0]).

main() ->
    Main = self(),
    % Mailboxes grow long, and the collector must not copy them.
    Workers = [spawn_opt(fun() -> work(0, Main) end, [{message_queue_data, off_heap}]) || _ <- lists:seq(1, 60)],
    deal(100000, Workers),
    io:format("~w~n", [lists:sum([receive Count -> Count end || _ <- Workers])]).

deal(0, Workers) -> lists:foreach(fun(Worker) -> Worker ! stop end, Workers);
deal(N, Workers) -> lists:foreach(fun(Worker) -> Worker ! N end, Workers), deal(N - 1, Workers).

work(Count, Main) ->
    receive
        stop -> Main ! Count;
        N -> work(case math:sin(N) > 0 of true -> Count + 1; false -> Count end, Main)
    end.
