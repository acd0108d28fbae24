using NetTopologySuite.Geometries;
using Tessera.Models.Context;
using Tessera.Models.Data;
using Tessera.Models.Locations;
using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Processes;

namespace Tessera;

/// <summary>A full Gaussian process with Matérn's covariance. Its cost grows as the cube of the number of locations.</summary>
/// <param name="x">The column of eastings, or of longitudes.</param>
/// <param name="y">The column of northings, or of latitudes.</param>
public sealed class GaussianProcessTerm(string x, string y) : PointTerm(x, y)
{
    internal const double DefaultSmoothness = 2.5;
    private const int MostSites = 2000;

    /// <summary>ν: 0.5, 1.5 or the default, 2.5.</summary>
    public double Smoothness { get; init; } = DefaultSmoothness;

    /// <summary>
    /// A gamma prior on the range, or a penalised-complexity one, under which it is below u with probability alpha (Fuglstad
    /// et al. 2019). By default u is a twentieth of the points' extent, and alpha is 0.05. This range is half of theirs, and of R-INLA's.
    /// </summary>
    public Prior? Range { get; init; }

    internal override string Kind => "gp";

    private protected override IEnumerable<(string Name, object? Value)> Settings =>
        [("nu", Smoothness), ("range", Range), ("lonlat", LonLat)];

    private protected override CompiledTerm Build(TermContext context)
    {
        var sites = new Sites(context, this);
        if (Smoothness is not (0.5 or 1.5 or 2.5) || sites.Distinct.Length > MostSites)
        {
            throw new TesseraInputException(
                sites.Distinct.Length > MostSites
                    ? $"{context.Name} takes at most {MostSites} locations, and the data have {sites.Distinct.Length}. Use picar(); or leave out rows with no response, and predict them afterwards."
                    : $"{context.Name} cannot have nu={Wording.Exact(Smoothness)}. Give 0.5, 1.5 or 2.5."
            );
        }

        var process = new MaternPrior(new(Smoothness), ToMatrix(sites.Distinct));
        var sd = ModelHyperparameter.Sd(
            $"{context.Name}.sd",
            ScalePrior.Choose(Precision, Sd, context.DefaultScale, context.Name, typicalSd: 1),
            2 * context.StartingSd
        );
        var range = RangeOf($"{context.Name}.range", sites.Extent);
        return new()
        {
            Shape = EffectShape.Points,
            Levels = context
                .Rows.SelectColumns(Columns)
                .SelectRows([.. sites.Of(context.Rows).Index().DistinctBy(row => row.Item).Select(row => row.Index)]),
            Effect = new(SparseMatrix.Identity(process.Size)),
            Design = rows => Incidence(Number(rows), sites.Of(rows)),
            Priors = [new(process.Size, new ProcessPrecision(process), [sd.Unbounded, range.Unbounded]) { NoiseLikePrecision = 0 }],
            Hyperparameters = [sd, range],
            Description =
                $"a Gaussian process whose correlation at distance d is Matérn's with nu = {Wording.Exact(Smoothness)}, in sqrt(2 nu) d / range"
                + $"{(sites.Projection.IsDegrees ? " and kilometres" : "")}, with a nugget of {Matern.Nugget:0e0} of its variance",
            Points = new(sites),
            Extend = rows => ToMatrix([.. Number(rows).Keys.Skip(process.Size)]) is { Columns: > 0 } fresh
                ? (values, theta, nextStream) => Kriging.Draw(context.Setting.Device, process, theta, values, fresh, nextStream())
                : null,
        };

        // The fitted sites, and then any new ones.
        OrderedDictionary<Coordinate, int> Number(Table rows) => new(sites.Distinct.Union(sites.Of(rows)).Select(KeyValuePair.Create));
    }

    private static DesignBlock Incidence(OrderedDictionary<Coordinate, int> numbers, Coordinate[] points) =>
        new(SparseMatrix.Incidence(numbers.Count, Array.ConvertAll(points, point => numbers[point])));

    private static Matrix ToMatrix(Coordinate[] points) => Matrix.Build(2, points.Length, (axis, i) => points[i][axis]);

    private ModelHyperparameter RangeOf(string name, double extent)
    {
        var prior = Range ?? Prior.PenalisedComplexity(Column.ParseNumber(Wording.Rounded(extent / 20, 2)), alpha: 0.05);

        // Under the penalised-complexity prior, 1/range is exponential.
        var density = prior.Form switch
        {
            GammaPrior gamma => gamma.OfLogarithm,
            ComplexityPrior pc => new(Slope: -1, -Math.Log(pc.Alpha) * pc.U, Power: -1),
            _ => throw prior.Unsuitable(name, "gamma() or pc()"),
        };
        return new(name, new(density, Math.Log(extent / 5)), Math.Exp, $"{name} ~ {prior}");
    }
}
