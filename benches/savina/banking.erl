-module(banking).
-export([main/0]).

main() ->
    % Mailboxes grow long, and the collector must not copy them.
    process_flag(message_queue_data, off_heap),
    Options = [{message_queue_data, off_heap}],
    Accounts = list_to_tuple([spawn_opt(fun() -> account(0) end, Options) || _ <- lists:seq(1, 1000)]),
    transfer(500000, 1, Accounts),
    io:format("~w~n", [count(500000, 0)]).

account(Balance) ->
    receive
        {credit, Amount, From, Tag} -> From ! Tag, account(Balance + Amount);
        {pay, Amount, Other, Teller} ->
            Tag = make_ref(),
            Other ! {credit, Amount, self(), Tag},
            receive Tag -> Teller ! Amount, account(Balance - Amount) end
    end.

transfer(0, _, _) -> ok;
transfer(N, Seed, Accounts) ->
    Next = Seed * 48271 rem 2147483647,
    From = Next rem 800,
    To = From + 1 + Next div 800 rem (999 - From),
    element(From + 1, Accounts) ! {pay, Next rem 1000, element(To + 1, Accounts), self()},
    transfer(N - 1, Next, Accounts).

count(0, Sum) -> Sum;
count(Left, Sum) -> receive Amount -> count(Left - 1, Sum + Amount) end.
