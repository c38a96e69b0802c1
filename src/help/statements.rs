//! What is said about MUSCMP's statements.

/// Each with the words that lead to it, its form, and what it does.
pub const STATEMENTS: &[(&[&str], &str, &str)] = &[
    (
        &["VARIABLE"],
        "VARIABLE X, /Y;",
        "Declares numbers, which start at 0. One with / may change at every sample; at the top level it can carry sound \
        between instruments.",
    ),
    (
        &["ARRAY"],
        "ARRAY T(512);  ARRAY T←(1, 9/8, 5/4);",
        "Declares an array of zeros, or one with its values. Its elements are T[0], T[1] and so on. SYNTH and SEG fill one \
        with a wave or an envelope.",
    ),
    (
        &["INSTRUMENT"],
        "INSTRUMENT NAME(HZ, AMP); OUTA←OUTA+SINE(AMP, HZ); END;",
        "Declares an instrument. A note is its name, its start, its length and then P3, P4 and so on, which the brackets \
        may give names to.",
    ),
    (
        &["FUNCTION", "STRING", "INTEGER"],
        "FUNCTION HALF(X) = X/2;  FUNCTION NAME(X, ARRAY T); BEGIN … END;",
        "Declares a function. A parameter is a number unless it is marked ARRAY, STRING or INTEGER. Variables are passed \
        by reference.",
    ),
    (
        &["UNIT_GENERATOR"],
        "UNIT_GENERATOR NAME(X) = expression;",
        "Declares a generator of your own, in either form of a function. Each call of it keeps its own state from sample \
        to sample.",
    ),
    (
        &["EXTERNAL"],
        "EXTERNAL FUNCTION NAME(X);",
        "Declares a C function in a shared library that is named with --load.",
    ),
    (
        &["PLAY", "FINISH"],
        "PLAY; SIMP 0 1 440 1000; FINISH;",
        "Lists notes, and computes their sound at FINISH. PLAY name; sends it to a file. At the prompt, notes that stand \
        alone are played at once.",
    ),
    (
        &["COMPILE"],
        "COMPILE; declarations FINISH;",
        "Marks a section of declarations, as 1976 needed. It may be left out.",
    ),
    (
        &["INCLUDE"],
        "INCLUDE \"file\";",
        "Reads another source here, once. Its name counts from the folder of this one.",
    ),
    (
        &["BEGIN", "END", "EXIT"],
        "BEGIN declarations; statements END",
        "Makes one statement of several, with names of its own. EXIT leaves the innermost block.",
    ),
    (
        &["IF", "THEN", "ELSE"],
        "IF test THEN statement ELSE statement",
        "Anything but 0 is true. ELSE is optional, and has no ; before it. IF test THEN X ELSE Y is an expression too.",
    ),
    (
        &["FOR", "STEP"],
        "FOR I←first STEP step UNTIL last DO statement",
        "Repeats the statement for each value. In an instrument, each turn has its own generators unless I has a /.",
    ),
    (&["WHILE", "DO"], "WHILE test DO statement", "Repeats the statement for as long as the test is true."),
    (&["UNTIL", "DO"], "DO statement UNTIL test", "Runs the statement, and again until the test is true."),
    (&["DONE"], "DONE", "Leaves the innermost FOR, WHILE or UNTIL loop."),
    (&["RETURN"], "RETURN value", "Ends a function or a unit generator, and gives its value."),
    (
        &["PRINT", "R_PRINT", "RPRINT"],
        "PRINT \"text\", X;",
        "Prints numbers and strings. In an instrument it prints once for each note, and R_PRINT prints at every sample.",
    ),
    (
        &["I_ONLY"],
        "I_ONLY statement",
        "Runs the statement once, as its note is called, even if it touches / variables.",
    ),
    (
        &["COMMENT"],
        "COMMENT words;",
        "Is ignored. So is the rest of a line after <, except where that means less-than.",
    ),
    (&["PI"], "PI", "3.14159…, which may also be written π."),
];
