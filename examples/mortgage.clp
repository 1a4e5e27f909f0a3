% One relation between the five quantities of a loan, run in every direction. Each month adds a
% linear equation, so whichever amount is left unknown is solved for, exactly.

% mortgage(Principal, Months, MonthlyRate, Payment, Balance)
mortgage(Principal, 0, _, _, Principal).
mortgage(Principal, Months, Rate, Payment, Balance) :-
    Months >= 1,
    mortgage(Principal * (1 + Rate) - Payment, Months - 1, Rate, Payment, Balance).

main :- balance, payment, principal, months, rate, range.

balance :-
    mortgage(100000, 120, 0.005, 1000, Balance),
    format("left of 100000 after 120 payments of 1000: ~2f~n", [Balance]).

payment :-
    mortgage(100000, 120, 0.005, Payment, 0),
    format("payment that clears it in 120 months: ~2f~n", [Payment]).

principal :-
    mortgage(Principal, 120, 0.005, 1000, 0),
    format("loan that 120 payments of 1000 clear: ~2f~n", [Principal]).

% The search tries 0 months, then 1, and so on, until the balance can be as low as it must.
months :-
    Balance <= 0,
    mortgage(100000, Months, 0.005, 1000, Balance),
    format("payments of 1000 that clear 100000: ~d~n", [Months]).

% The rate multiplies an unknown, which is not linear, so it is searched for.
rate :-
    member(Percent, [6, 5, 4, 3, 2]),
    mortgage(100000, 120, Percent / 1200, 1000, Balance),
    Balance <= 0,
    format("highest yearly rate at which 120 do: ~d%~n", [Percent]).

% With two unknowns the answer is a line, and bounds on one are bounds on the other.
range :-
    Payment >= 800, Payment <= 1200,
    mortgage(Principal, 120, 0.005, Payment, 0),
    inf(Principal, Least), sup(Principal, Most),
    format("payments of 800 to 1200 clear ~2f to ~2f~n", [Least, Most]).
