using Tessera.Samplers.Algebra;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Couplings;

/// <summary>The ways in which one field may be replaced by a combination of them all, with the hyperparameters following.</summary>
internal enum Stretch
{
    /// <summary>A multiple of itself.</summary>
    Scale,

    /// <summary>Its conditional mean given the others, plus a multiple of the rest.</summary>
    Residual,

    /// <summary>Itself, plus a multiple of what the rest leave unexplained in another.</summary>
    Shear,
}

/// <summary>The prior that ties J fields together, with each chain's hyperparameters.</summary>
/// <param name="context">The chains.</param>
/// <param name="spatial">See <see cref="KroneckerPrecision"/>.</param>
/// <param name="fields">J.</param>
/// <param name="start">θ, with a row for each chain.</param>
internal abstract class Coupling(ChainContext context, SparseMatrix spatial, int fields, Matrix start) : IResumable
{
    private SymbolProgram? toCouplings;

    public KroneckerPrecision Precision { get; } = new(context.Memory, spatial, fields, start.Rows);

    public int Fields { get; } = fields;

    /// <summary>A column for each chain. Call <see cref="Refresh"/> after changing it.</summary>
    public DeviceMatrix Theta { get; } = context.Memory.Upload(start.Transpose());

    /// <summary>Whether it can follow every <see cref="Stretch"/>, and not only a change of scale.</summary>
    public virtual bool TakesAnyStretch => false;

    /// <summary>About how many operations an update takes.</summary>
    public abstract double Cost { get; }

    protected ChainContext Context { get; } = context;

    protected Device Device => Context.Device;

    protected int Nodes => Precision.Parts.Nodes;

    public void Refresh()
    {
        toCouplings ??= new(Context.Memory, Theta.Rows, Theta.Columns, Couplings);
        toCouplings.Run(Theta, Precision.Parts.Couplings);
    }

    /// <summary>Draws the hyperparameters given the fields, and refreshes the precision.</summary>
    public abstract void Update(in DeviceMatrix fields);

    /// <summary>Fits any proposals to where the chains now are.</summary>
    public virtual void Retune(in DeviceMatrix fields)
    {
    }

    /// <summary>Changes θ to go with a stretch of one field, so that the fields' prior and their Jacobian cancel.</summary>
    /// <param name="theta">It is changed in place.</param>
    /// <param name="kind">The stretch.</param>
    /// <param name="field">The field that changes.</param>
    /// <param name="other">The one that a shear adds.</param>
    /// <param name="size">Its negative undoes the stretch.</param>
    /// <param name="weights">Receives the changed field's weight on each of the old ones.</param>
    /// <returns>The change in θ's log prior, with its Jacobian.</returns>
    public abstract Symbol Follow(Symbol[] theta, Stretch kind, int field, int other, Symbol size, Symbol[] weights);

    /// <summary>What is reported of one chain.</summary>
    public abstract double[] Report(ReadOnlySpan<double> theta, ReadOnlySpan<double> fields);

    public virtual void Transfer(SamplerState state)
    {
        var byChain = Device.Read(Theta).Transpose();
        state.Numbers(byChain.Values);
        state.Numbers(Device, Precision.Parts.Spatial);
        if (state.IsRestoring)
        {
            Device.Write(byChain.Transpose().Values, Theta);
            Refresh();
        }
    }

    /// <summary>The pairs of different fields, in the order in which they are reported.</summary>
    public static IEnumerable<(int One, int Other)> Pairs(int fields) =>
        from j in Enumerable.Range(0, fields)
        from k in Enumerable.Range(j + 1, fields - j - 1)
        select (j, k);

    /// <summary>The three matrices of <see cref="KroneckerPrecision"/> that one chain's θ stands for, row after row.</summary>
    protected abstract Symbol[] Couplings(Symbol[] theta);
}
