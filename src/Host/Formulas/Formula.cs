namespace Tessera;

/// <summary>Reads models and priors from text, with R's conventions.</summary>
public static class Formula
{
    /// <summary>Reads a formula such as <c>deaths ~ offset(log(births)) + gini + moran(id, rank=50)</c>.</summary>
    /// <exception cref="TesseraInputException">The text is not a formula; the message says where.</exception>
    public static RegressionModel Parse(string text, Family family) => new FormulaReader(new(text, "formula")).Read(family);

    /// <summary>Reads a prior such as <c>normal(sd=10)</c>.</summary>
    /// <exception cref="TesseraInputException">The text is not a prior; the message says where.</exception>
    public static Prior ParsePrior(string text)
    {
        var source = new SourceText(text, "prior");
        return PriorSyntax.Read(source, SyntaxParser.Parse(source));
    }

    /// <summary>Reads a contrast such as <c>faces - shapes</c>, or <c>objects = (houses + chairs) / 2</c>.</summary>
    /// <exception cref="TesseraInputException">The text is not a weighted sum of names; the message says where.</exception>
    public static Contrast ParseContrast(string text) => ContrastSyntax.Read(text);
}
