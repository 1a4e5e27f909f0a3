% The program that the sandbox of hooks starts with. It notes the effects that the run must repeat.

:- dynamic 'effect of a hook'/1.
:- meta_predicate assert(:), asserta(:), assertz(:), retract(:), retractall(:), dynamic(:).

'note an effect'(Goal) :- system:assertz(user:'effect of a hook'(Goal)).

assert(Clause) :- assertz(Clause).
asserta(Clause) :- system:asserta(Clause), 'note an effect'(asserta(Clause)).
assertz(Clause) :- system:assertz(Clause), 'note an effect'(assertz(Clause)).
retract(Clause) :- system:retract(Clause), 'note an effect'(ignore(retract(Clause))).
retractall(Head) :- system:retractall(Head), 'note an effect'(retractall(Head)).
dynamic(Indicators) :- system:dynamic(Indicators), 'note an effect'(dynamic(Indicators)).
nb_setval(Name, Value) :- system:nb_setval(Name, Value), 'note an effect'(nb_setval(Name, Value)).
print_message(Kind, Message) :- 'note an effect'(print_message(Kind, Message)).

halt :- halt(0).
halt(Status) :- throw(unwind(halt(Status))).
