-module(dictionary).
-export([main/0]).

main() ->
    Main = self(),
    Dictionary = spawn(fun() -> dictionary(#{}) end),
    Clients = [spawn(fun() -> client(100000, N, Dictionary, Main) end) || N <- lists:seq(1, 20)],
    [receive done -> ok end || _ <- Clients],
    Dictionary ! {size, Main},
    receive Size -> io:format("~w~n", [Size]) end.

client(0, _, _, Main) -> Main ! done;
client(N, Seed, Dictionary, Main) ->
    Next = Seed * 48271 rem 2147483647,
    Key = Next rem 4096,
    Dictionary ! case N rem 10 of 0 -> {write, Key, N, self()}; _ -> {read, Key, self()} end,
    receive _ -> client(N - 1, Next, Dictionary, Main) end.

dictionary(Map) ->
    receive
        {read, Key, From} -> From ! maps:get(Key, Map, 0), dictionary(Map);
        {write, Key, Value, From} -> From ! Value, dictionary(Map#{Key => Value});
        {size, From} -> From ! map_size(Map)
    end.
