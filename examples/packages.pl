% A package resolver, in today's Prolog.
%
%     entail run examples/packages.pl
%     entail run examples/packages.pl -- 200
%
% Packages are declared in a small language of their own, which term_expansion/2 turns into facts. Boolean
% constraints count the sound installations and find the lightest, attributed variables narrow the versions, and
% an incremental table says what depends on what while the catalogue grows by so many plug-ins.

:- use_module(library(clpb)).
:- initialization(main, main).

:- op(1150, fx, package).
:- op(700, xfx, [needs, excludes]).
:- discontiguous size/2, need/3, rival/2.
:- dynamic size/2, rival/2.
:- dynamic need/3 as incremental.

% The catalogue

term_expansion((package Name, Properties), Facts) :- phrase(facts(Properties, Name), Facts).

facts((First, Others), Name) --> !, facts(First, Name), facts(Others, Name).
facts(weighs(Size), Name) --> [size(Name, Size)].
facts(needs(Choices, Versions), Name) --> [need(Name, Choices, Versions)].
facts(excludes(Other), Name) --> [rival(Name, Other)].

package editor, weighs(40), needs([toolkit], 2-5), needs([speller, grammar], 1-9).
package viewer, weighs(15), needs([toolkit], 4-7).
package toolkit, weighs(60), needs([x11, wayland], 1-9).
package x11, weighs(35), excludes(wayland).
package wayland, weighs(20).
package speller, weighs(10), needs([words], 1-3).
package grammar, weighs(50), needs([words], 3-6).
package words, weighs(25).

add_plugins(Count) :- forall(between(1, Count, Number), add_plugin(Number)).

% Each tenth needs the editor, and the others need the one before.
add_plugin(Number) :-
    atom_concat(plugin, Number, Name),
    Size is Number mod 7 + 1,
    base_of(Number, Base),
    assertz(size(Name, Size)),
    assertz(need(Name, [Base], 1-9)).

base_of(Number, Base), Number mod 10 =:= 1 => Base = editor.
base_of(Number, Base) => Before is Number - 1, atom_concat(plugin, Before, Base).

% What depends on what

:- table uses/2 as incremental.
uses(Package, Other) :- need(Package, Choices, _), member(Other, Choices).
uses(Package, Other) :- uses(Package, Between), need(Between, Choices, _), member(Other, Choices).

users(Package, Count) :- aggregate_all(count, ( size(User, _), uses(User, Used), Used == Package ), Count).

% Installations

% Flags has Name-Flag for each package, and the flag is 1 if that is installed.
sound(Flags) :-
    findall(Name-_, size(Name, _), Flags),
    list_to_assoc(Flags, ByName),
    findall(Rule, rule(Rule), Rules),
    maplist(formula(ByName), Rules, Formulas),
    pairs_values(Flags, All),
    sat(*([+([1|All])|Formulas])).

rule(needs(Name, Choices)) :- need(Name, Choices, _).
rule(excludes(Name, Other)) :- rival(Name, Other).

formula(ByName, Name needs Choices, Formula) =>
    maplist(flag_of(ByName), [Name|Choices], [Own|Others]),
    Formula = (Own =< +(Others)).
formula(ByName, Name excludes Other, Formula) =>
    maplist(flag_of(ByName), [Name, Other], [Own, Its]),
    Formula = ~(Own * Its).

flag_of(ByName, Name, Flag) :- get_assoc(Name, ByName, Flag).

installations(Count) :- sound(Flags), pairs_values(Flags, All), sat_count(+([1|All]), Count).

lightest(Wanted, Names, Size) :-
    sound(Flags),
    maplist(is_installed(Flags), Wanted),
    pairs_keys_values(Flags, Packages, All),
    maplist(saving, Packages, Weights),
    once(weighted_maximum(Weights, All, Saving)),
    Size is -Saving,
    findall(Name, member(Name-1, Flags), Names).

is_installed(Flags, Name) :- memberchk(Name-1, Flags).

saving(Name, Saving) :- size(Name, Size), Saving is -Size.

% Versions

within(Version, Range) :- put_attr(Other, user, Range), Version = Other.

attr_unify_hook(Low-High, Other) :-
    (   get_attr(Other, user, From-To)
    ->  Least is max(Low, From), Most is min(High, To), Least =< Most,
        ( Least =:= Most -> Other = Least ; put_attr(Other, user, Least-Most) )
    ;   between(Low, High, Other)
    ).

% The versions of Package that all of Installed accept.
versions(Package, Installed, Range) :-
    findall(Wanted, ( member(User, Installed), need(User, Choices, Wanted), memberchk(Package, Choices) ), Ranges),
    maplist(within(Version), Ranges),
    ( get_attr(Version, user, Range) -> true ; Range = Version ).

main(Arguments) :-
    ( Arguments = [Word] -> atom_number(Word, Plugins) ; Plugins = 20 ),
    users(toolkit, Before),
    add_plugins(Plugins),
    users(toolkit, After),
    format("the toolkit had ~d users, and has ~d~n", [Before, After]),
    installations(Count),
    format("~D installations are sound~n", [Count]),
    lightest([viewer, plugin3], Names, Size),
    format("the lightest with the viewer and plugin3 weighs ~d: ~w~n", [Size, Names]),
    versions(toolkit, Names, Range),
    format("it takes the toolkit's versions ~w~n", [Range]),
    aggregate(max(Number, Base), aggregate(count, User^Versions^need(User, [Base], Versions), Number), max(Most, Busiest)),
    format("~w is needed by ~d packages~n", [Busiest, Most]).
