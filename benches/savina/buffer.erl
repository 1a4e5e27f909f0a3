-module(buffer).
-export([main/0]).

main() ->
    Main = self(),
    Manager = spawn(fun() -> manager(0, [], [], [], 1000000) end),
    [spawn(fun() -> produce(25000, Manager) end) || _ <- lists:seq(1, 40)],
    Consumers = [spawn(fun() -> consume(0, Manager, Main) end) || _ <- lists:seq(1, 40)],
    io:format("~w~n", [lists:sum([receive Sum -> Sum end || _ <- Consumers])]).

produce(0, _) -> ok;
produce(N, Manager) -> Manager ! {put, N, self()}, receive go -> produce(N - 1, Manager) end.

consume(Sum, Manager, Main) ->
    Manager ! {take, self()},
    receive
        stop -> Main ! Sum;
        Item -> consume(Sum + Item, Manager, Main)
    end.

manager(Size, Items, Held, [Consumer | Hungry], 0) -> Consumer ! stop, manager(Size, Items, Held, Hungry, 0);
manager(Size, Items, Held, Hungry, Left) ->
    receive
        {put, Item, From} when Hungry =/= [] ->
            hd(Hungry) ! Item, From ! go, manager(Size, Items, Held, tl(Hungry), Left - 1);
        {put, Item, From} when Size < 50 -> From ! go, manager(Size + 1, [Item | Items], Held, Hungry, Left);
        {put, Item, From} -> manager(Size, Items, [{Item, From} | Held], Hungry, Left);
        {take, From} when Items =:= [] -> manager(Size, Items, Held, [From | Hungry], Left);
        {take, From} when Held =:= [] -> From ! hd(Items), manager(Size - 1, tl(Items), Held, Hungry, Left - 1);
        {take, From} ->
            [{Next, Producer} | Others] = Held,
            From ! hd(Items), Producer ! go, manager(Size, [Next | tl(Items)], Others, Hungry, Left - 1)
    end.
