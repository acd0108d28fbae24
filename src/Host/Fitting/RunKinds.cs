using Tessera.Host.Copula;
using Tessera.Host.Fmri;
using Tessera.Host.Joint;
using Tessera.Host.Regression;
using Tessera.Host.Runs;
using Tessera.Host.Voxelwise;

namespace Tessera.Host.Fitting;

/// <summary>Every kind of run that a folder can hold.</summary>
internal static class RunKinds
{
    /// <inheritdoc cref="KindReader"/>
    public static RunState? Read(string kind, StateReader reader, FitOptions options) => kind switch
    {
        RegressionState.Name => RegressionState.Read(reader, options),
        JointState.Name => JointState.Read(reader, options),
        CopulaState.Name => CopulaState.Read(reader, options),
        FmriState.Name => FmriState.Read(reader, options),
        ImageState.Name => ImageState.Read(reader, options),
        _ => null,
    };
}
