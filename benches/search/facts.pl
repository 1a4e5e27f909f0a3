% Times look-ups by each argument in a generated table of row(Key, nameKey, 7 * Key).
time_look_ups(Rows) :-
    findall(Key-Name-Code, sample(Rows, Key, Name, Code), Samples),
    forall(between(1, 3, Argument), time_look_ups(Argument, Samples)).

% The keys are scattered over the table.
sample(Rows, Key, Name, Code) :-
    between(1, 200000, N), Key is N * 7919 mod Rows + 1, atom_concat(name, Key, Name), Code is 7 * Key.

% The first look-up builds the index, and is not timed.
time_look_ups(Argument, Samples) :-
    Samples = [First|_], look_up(Argument, First),
    get_time(Start), look_up_all(Samples, Argument), get_time(End),
    length(Samples, Count), Each is (End - Start) * 1.0e6 / Count,
    format("look-up by argument ~d: ~4f~n", [Argument, Each]).

look_up_all([], _).
look_up_all([Sample|Samples], Argument) :- look_up(Argument, Sample), !, look_up_all(Samples, Argument).

look_up(1, Key-_-_) :- row(Key, _, _).
look_up(2, _-Name-_) :- row(_, Name, _).
look_up(3, _-_-Code) :- row(_, _, Code).
