namespace Tessera.Host.Report;

/// <summary>What a parameter belongs to, which decides how it is shown.</summary>
internal enum ParameterRole
{
    Coefficient,
    OfTerm,
    OfFamily,
}
