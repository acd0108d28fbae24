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
        ["ar1"] = arguments => new Ar1Term(arguments.NextColumn(TimeColumn)) { Rho = arguments.Prior("rho") },
        ["seasonal"] = arguments => new SeasonalTerm(
            arguments.NextColumn(TimeColumn),
            arguments.Integer("period") ?? SeasonalTerm.DefaultPeriod
        ),
        ["s"] = Spline,
        ["te"] = TensorSpline,
        ["spacetime"] = SpaceTime,
        ["picar"] = Picar,
        ["gp"] = arguments => new GaussianProcessTerm(arguments.NextColumn(Coordinates), arguments.NextColumn(Coordinates))
        {
            Smoothness = arguments.Number("nu") ?? GaussianProcessTerm.DefaultSmoothness,
            Range = arguments.Prior("range"),
            LonLat = arguments.Flag("lonlat"),
        },
        ["shared"] = arguments => new SharedTerm(arguments.NextColumn("the name of another formula's term"))
        {
            Scale = arguments.Prior("scale"),
        },
        ["correlated"] = GroupSyntax.ReadCall,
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
        var term = read(arguments);
        string? name = arguments.Word("name");
        var (by, isFactor) = arguments.By();
        return arguments.Finish(term.With(name, by, arguments.Prior("precision"), arguments.Prior("sd"), isFactor));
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

    /// <summary>mgcv writes a random effect as a smooth, too.</summary>
    private static Term Spline(CallArguments arguments)
    {
        if (arguments.Is("bs", "re"))
        {
            return new IidTerm(arguments.NextColumn("the column of groups"));
        }

        var (knots, isFromK) = Knots(arguments, SplineTerm.DefaultKnots);
        return new SplineTerm(arguments.NextColumn("a numeric column")) { Knots = knots, IsFromK = isFromK };
    }

    private static TensorSplineTerm TensorSpline(CallArguments arguments)
    {
        const string Both = "two numeric columns";
        var (knots, isFromK) = Knots(arguments, TensorSplineTerm.DefaultKnots);
        return new(arguments.NextColumn(Both), arguments.NextColumn(Both)) { Knots = knots, IsFromK = isFromK };
    }

    /// <summary>Takes knots=, or mgcv's k=, with any of its bases that are penalised cubics or much like them.</summary>
    private static (int Knots, bool IsFromK) Knots(CallArguments arguments, int byDefault)
    {
        if (arguments.Word("bs") is not (null or "ps" or "cr" or "tp" or "bs"))
        {
            throw arguments.Error("a spline has no such basis. Remove bs=; for a cycle, use seasonal().");
        }

        int? knots = arguments.Integer("knots");
        int? size = arguments.Integer("k");
        if (knots is not null && size is not null)
        {
            throw arguments.Error("a spline has both k= and knots=. Keep one.");
        }

        return (knots ?? size ?? byDefault, size is not null);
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
        Nugget = arguments.Flag("nugget") ?? false,
        NuggetSd = arguments.Prior("nugget_sd"),
    };

    private static SpaceTimeTerm SpaceTime(CallArguments arguments) => new(arguments.NextColumn(IdColumn), arguments.NextColumn(TimeColumn))
    {
        Type = arguments.Is("type", "sum") ? SpaceTimeType.Sum
            : (arguments.Integer("type") ?? 4) is >= 1 and <= 4 and int type ? (SpaceTimeType)type
            : throw arguments.Error("spacetime() has no such type. Give 1, 2, 3, 4 or sum."),
        Order = arguments.Integer("order") ?? 1,
        TimePrecision = arguments.Prior("time_precision"),
        TimeSd = arguments.Prior("time_sd"),
    };
}
