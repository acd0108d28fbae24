using Tessera.Host.Formulas;

namespace Tessera;

/// <summary>Reads models and priors from text, with R's conventions.</summary>
public static class Formula
{
    /// <summary>Reads a formula such as <c>deaths ~ offset(log(births)) + gini + moran(id, rank=50)</c>.</summary>
    /// <exception cref="TesseraInputException">The text is not a formula; the message says where.</exception>
    public static RegressionModel Parse(string text, Family family)
    {
        ArgumentNullException.ThrowIfNull(text);
        ArgumentNullException.ThrowIfNull(family);
        return new FormulaReader(new(text, "formula")).Read(family);
    }

    /// <summary>
    /// Reads the part for zeros, such as <c>~ rural</c>. Anything before the <c>~</c> is ignored, and that may be left out.
    /// </summary>
    /// <exception cref="TesseraInputException">The text is not the right side of a formula; the message says where.</exception>
    public static ZeroPart ParseZero(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        var model = ReadRightSide(text, "zero", "zero part's formula");
        return model.Offsets.Count > 0
            ? throw new TesseraInputException("The part for zeros takes no offset. Make it a covariate, as in log(exposure).")
            : new() { Intercept = model.Intercept, Covariates = model.Covariates, Terms = model.Terms };
    }

    /// <summary>Reads a model of the dispersion, such as <c>~ x + iid(g)</c>, in the same way as <see cref="ParseZero"/>.</summary>
    /// <exception cref="TesseraInputException">The text is not the right side of a formula; the message says where.</exception>
    public static DispersionPart ParseDispersion(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        var model = ReadRightSide(text, "dispersion", "dispersion's formula");
        return model.Offsets.Count > 0
            ? throw new TesseraInputException("The model of the dispersion takes no offset. Make it a covariate, as in log(size).")
            : new() { Intercept = model.Intercept, Covariates = model.Covariates, Terms = model.Terms };
    }

    /// <summary>Reads one number for each row, such as <c>sqrt(variance)</c> or <c>I(1 - event)</c>.</summary>
    /// <exception cref="TesseraInputException">The text is not arithmetic on columns; the message says where.</exception>
    public static Variable ParseVariable(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        var source = new SourceText(text, "expression");
        return new VariableSyntax(source).Read(SyntaxParser.Parse(source));
    }

    /// <summary>Reads a joint term such as <c>mcar(id, model=separable)</c>, and any file that its <c>responses=</c> names.</summary>
    /// <exception cref="TesseraInputException">The text is not such a term; the message says where.</exception>
    public static JointTerm ParseJoint(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        return JointSyntax.Read(text);
    }

    /// <summary>Reads a prior such as <c>normal(sd=10)</c>.</summary>
    /// <exception cref="TesseraInputException">The text is not a prior; the message says where.</exception>
    public static Prior ParsePrior(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        var source = new SourceText(text, "prior");
        return PriorSyntax.Read(source, SyntaxParser.Parse(source));
    }

    /// <summary>Reads a contrast such as <c>faces - shapes</c>, or <c>objects = (houses + chairs) / 2</c>.</summary>
    /// <exception cref="TesseraInputException">The text is not a weighted sum of names; the message says where.</exception>
    public static Contrast ParseContrast(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        return ContrastSyntax.Read(text) with { Text = text };
    }

    private static RegressionModel ReadRightSide(string text, string name, string kind)
    {
        int tilde = text.IndexOf('~');
        int start = tilde >= 0 && !text[..tilde].Contains('`') ? tilde + 1 : 0;
        return new FormulaReader(new($"{name} ~ {text[start..].TrimStart()}", kind)).Read(Family.Gaussian);
    }
}
