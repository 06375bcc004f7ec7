"""Greek letters, at which pdfLaTeX stops and which MATLAB's names cannot hold."""

GREEK = {
    letter: name
    for letters, names in [
        ("αβγδεζηθικλμ", "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu"),
        ("νξπρστυφχψω", "nu xi pi rho sigma tau upsilon phi chi psi omega"),
        ("ΓΔΘΛΞΠΣΥΦΨΩ", "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"),
        ("ϵϑϖϱςϕµ", "epsilon vartheta varpi varrho varsigma varphi mu"),
    ]
    for letter, name in zip(letters, names.split(), strict=True)
}
"""Each with its command in LaTeX."""

LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # noqa: RUF001
"""LaTeX has no commands for these."""
