using System.Reflection;
using System.Runtime.CompilerServices;

namespace Tessera.Tests;

/// <summary>A value of each type in the public API, with which to call any of its members.</summary>
internal sealed class ApiExamples(Scratch scratch)
{
    private static readonly Image Picture = new(new(2, 2, 1), new float[] { 1, 1, 1, 1 });
    private static readonly RegressionModel Model = Sids.Model("1");

    private readonly object[] known =
    [
        scratch["name"], Sids.Data, Sids.Graph, Family.Poisson, Variable.Column("x"), Picture, Picture.Grid, Model, new JointModel([Model]),
        new CopulaModel(Model), new FmriModel(), new Contrast("c", new Dictionary<string, double>()), new Dictionary<string, double>(),
        new Func<int, int, double>((_, _) => 0.1),
        .. Array.ConvertAll(["moran", "joint", "copula", "fmri", "images"], kind => FittedModel.Open(Places.Fixture($"format-1/{kind}"))),
        new KrylovSolver(PrecisionMatrix.OnMask(Picture, 1, [1, 1, 1, 1]), new() { Device = DeviceKind.Cpu, Threads = 1 }),
    ];

    public object? For(ParameterInfo parameter) => parameter.HasDefaultValue ? Type.Missing : Of(parameter.ParameterType);

    /// <summary>A list is empty. A type with no example is left unconstructed, which is enough for a check that comes first.</summary>
    public object Of(Type type)
    {
        if (Array.Find(known, type.IsInstanceOfType) is { } example)
        {
            return example;
        }

        return type.IsInterface ? Array.CreateInstance(type.GenericTypeArguments[0], 0) : RuntimeHelpers.GetUninitializedObject(type);
    }
}
