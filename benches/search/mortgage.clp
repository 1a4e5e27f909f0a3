% Solves a mortgage of 360 months backwards, from its payment to its principal.
mortgage(Principal, 0, _, _, Principal).
mortgage(Principal, Months, Rate, Payment, Balance) :-
    Months >= 1,
    mortgage(Principal * (1 + Rate) - Payment, Months - 1, Rate, Payment, Balance).

main :- mortgage(Principal, 360, 0.01, 1000, 0), format("~2f~n", [Principal]).
