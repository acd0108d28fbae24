namespace Tessera.Host.Formulas;

/// <summary>The random terms that a formula may name, and their arguments.</summary>
internal static class TermSyntax
{
    private const string IdColumn = "the column that names each row's area",
        TimeColumn = "the column of times",
        Coordinates = "two columns of coordinates";

    private static readonly Dictionary<string, Func<CallArguments, Term>> Kinds = new()
    {
        ["moran"] = Moran,
        ["rhz"] = arguments => new RhzTerm(arguments.NextColumn(IdColumn)),
        ["icar"] = arguments => new IcarTerm(arguments.NextColumn(IdColumn)),
        ["car"] = arguments => new CarTerm(arguments.NextColumn(IdColumn)) { Rho = arguments.Prior("rho") },
        ["leroux"] = arguments => new LerouxTerm(arguments.NextColumn(IdColumn)) { Rho = arguments.Prior("rho") },
        ["bym"] = arguments => new BymTerm(arguments.NextColumn(IdColumn))
        {
            IidPrecision = arguments.Prior("iid_precision"),
            IidSd = arguments.Prior("iid_sd"),
        },
        ["bym2"] = arguments => new Bym2Term(arguments.NextColumn(IdColumn)) { Mix = arguments.Prior("mix") },
        ["iid"] = arguments => new IidTerm(arguments.NextColumn("the column of groups")),
        ["rw1"] = arguments => new RandomWalkTerm(arguments.NextColumn(TimeColumn), order: 1),
        ["rw2"] = arguments => new RandomWalkTerm(arguments.NextColumn(TimeColumn), order: 2),
        ["seasonal"] = arguments => new SeasonalTerm(
            arguments.NextColumn(TimeColumn),
            arguments.Integer("period") ?? SeasonalTerm.DefaultPeriod
        ),
        ["s"] = arguments => new SplineTerm(arguments.NextColumn("a numeric column"))
        {
            Knots = arguments.Integer("knots") ?? SplineTerm.DefaultKnots,
        },
        ["te"] = arguments => new TensorSplineTerm(arguments.NextColumn("two numeric columns"), arguments.NextColumn("two numeric columns"))
        {
            Knots = arguments.Integer("knots") ?? TensorSplineTerm.DefaultKnots,
        },
        ["spacetime"] = SpaceTime,
        ["picar"] = Picar,
        ["gp"] = arguments => new GaussianProcessTerm(arguments.NextColumn(Coordinates), arguments.NextColumn(Coordinates))
        {
            Smoothness = arguments.Number("nu") ?? GaussianProcessTerm.DefaultSmoothness,
            Range = arguments.Prior("range"),
            LonLat = arguments.Flag("lonlat"),
        },
        ["field"] = _ => new FieldTerm(),
    };

    public static IEnumerable<string> Names => Kinds.Keys;

    /// <summary>The term, or null if the call is not one.</summary>
    public static Term? Read(SourceText source, CallSyntax call)
    {
        if (!Kinds.TryGetValue(call.Function, out var read))
        {
            return null;
        }

        var arguments = new CallArguments(source, call);
        return arguments.Finish(read(arguments).With(
            arguments.Word("name"), arguments.Word("by"), arguments.Prior("precision"), arguments.Prior("sd")));
    }

    private static MoranTerm Moran(CallArguments arguments)
    {
        bool isAuto = arguments.Is("rank", "auto");
        var term = new MoranTerm(arguments.NextColumn(IdColumn))
        {
            Rank = arguments.Integer("rank"),
            Threshold = arguments.Number("threshold"),
            Restricted = arguments.Flag("restricted") ?? true,
        };
        return isAuto && term.Threshold is not null
            ? throw arguments.Error("moran() has both rank=auto and a threshold. Keep one.")
            : term;
    }

    private static PicarTerm Picar(CallArguments arguments) => new(arguments.NextColumn(Coordinates), arguments.NextColumn(Coordinates))
    {
        Rank = arguments.Is("rank", "auto") ? null : arguments.Integer("rank"),
        Prior = arguments.Word("prior") switch
        {
            null or "icar" => MeshPrior.Icar,
            "independent" => MeshPrior.Independent,
            "car" => MeshPrior.Car,
            _ => throw arguments.Error("picar() has no such prior. Give icar, independent or car."),
        },
        Rho = arguments.Number("rho"),
        Buffer = arguments.Number("buffer"),
        Vertices = arguments.Integer("vertices"),
        LonLat = arguments.Flag("lonlat"),
    };

    private static SpaceTimeTerm SpaceTime(CallArguments arguments) => new(arguments.NextColumn(IdColumn), arguments.NextColumn(TimeColumn))
    {
        Type = arguments.Is("type", "sum") ? SpaceTimeType.Sum
            : (arguments.Integer("type") ?? 4) is >= 1 and <= 4 and int type ? (SpaceTimeType)type
            : throw arguments.Error("spacetime() has no such type. Give 1, 2, 3, 4 or sum."),
        TimePrecision = arguments.Prior("time_precision"),
        TimeSd = arguments.Prior("time_sd"),
    };
}
