using Tessera.Models.Data;
using Tessera.Models.Families;
using Tessera.Models.Regression;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Pointwise;
using Tessera.Samplers.State;

namespace Tessera.Host.Regression;

/// <summary>The posterior of each row of a table, fitted or new, and of each term's levels.</summary>
internal sealed class RowEstimates : IDisposable
{
    private readonly CompiledRegression model;
    private readonly PosteriorDraws draws;
    private readonly ulong seed;
    private readonly Workspace memory;
    private readonly DeviceMatrix fields;
    private readonly CancellationToken cancellation;

    public RowEstimates(Device device, CompiledRegression model, PosteriorDraws draws, ulong seed, CancellationToken cancellation)
    {
        (this.model, this.draws, this.seed, this.cancellation) = (model, draws, seed, cancellation);
        Threshold = model.ExceedanceThreshold;
        memory = new(device);
        fields = draws.UploadFields(memory, draws.Fields[0].Columns - model.Kept.Count);
    }

    /// <summary>Is shown one row: its position, each draw's predictors, and a new response drawn from each.</summary>
    public delegate void ReplicateVisitor(int index, ReadOnlySpan<Predictor> predictors, Span<double> responses);

    /// <summary>The rate whose exceedance is wanted.</summary>
    public double Threshold { get; set; }

    /// <summary>The response's distribution in each of the draws that <see cref="Replicate"/> uses.</summary>
    public IOutcome[] Outcomes(int count) =>
        [.. draws.Thinned(count)
            .Fields.SelectMany(kept => Enumerable.Range(0, kept.Rows).Select(chain => model.OutcomeAt(kept.Row(chain))))];

    /// <summary>
    /// Draws new responses for some rows from about <paramref name="count"/> posterior draws. Rejection sampling branches, so it
    /// runs on the host.
    /// </summary>
    [MethodImpl(Hot)]
    public void Replicate(Design design, Responses responses, int[] rows, int count, ReplicateVisitor visit)
    {
        using var scratch = new Workspace(memory.Device);
        var predictor = new PredictorDraws(scratch, design.SelectRows(rows), draws.Thinned(count).UploadFields(scratch, fields.Rows));
        var (outcomes, block) = (Outcomes(count), scratch.Matrix(predictor.BlockRows, predictor.Draws));
        var (drawn, predictors) = (new double[predictor.Draws], new Predictor[predictor.Draws]);
        for (int first = 0; first < rows.Length; first += predictor.BlockRows)
        {
            cancellation.ThrowIfCancellationRequested();
            var part = block.SliceRows(0, Math.Min(predictor.BlockRows, rows.Length - first));
            var linear = Read(predictor);
            var presence = model.Presence is null ? null : Read(predictor.Further[0]);
            var dispersion = model.DispersionPredictor is null ? null : Read(predictor.Further[^1]);
            for (int i = 0; i < linear.Rows; i++)
            {
                // A row that is asked for twice running gets new random numbers.
                int row = rows[first + i];
                bool isRepeat = first + i > 0 && rows[first + i - 1] == row;
                var random = new HostRandom(RandomUse.Replicate.Stream(seed, isRepeat ? responses.Y.Length + first + i : row));
                for (int s = 0; s < drawn.Length; s++)
                {
                    predictors[s] = model.PredictorOf(responses, row, linear[i, s], presence?[i, s] ?? 0, dispersion?[i, s] ?? 0);
                    drawn[s] = outcomes[s].Draw(random, predictors[s], responses.Trials[row]);
                }

                visit(first + i, predictors, drawn);
            }

            Matrix Read(PredictorDraws one)
            {
                one.Fill(first, part);
                return memory.Device.Read(part);
            }
        }
    }

    public RowPosterior[] Posteriors(Design design, Responses responses)
    {
        var rows = RowPosterior.Of(
            memory.Device,
            ResponseDraws(),
            responses.ToObservations(),
            design,
            fields,
            Threshold,
            cancellation
        );
        var unobserved = new PointwiseScore(double.NaN, double.NaN, double.NaN, double.NaN, double.NaN);
        for (int i = 0; i < rows.Length; i++)
        {
            var score = responses.IsInformative(i) ? rows[i].Score.Plus(responses.LogConstant(i)) : unobserved;
            rows[i] = rows[i] with { Score = score };
        }

        return rows;
    }

    /// <summary>
    /// The posterior mean of the rate of all the informative rows, each of which counts by its exposure, trials and weight.
    /// </summary>
    public double OverallRate()
    {
        var responses = model.Responses;
        int[] rows = responses.Informative;
        bool hasExposure = model.Model.Family.Link == "log";
        double[] shares = Array.ConvertAll(
            rows, row => responses.DetailOf(row).Weight * responses.Trials[row] * (hasExposure ? Math.Exp(responses.Offset[row]) : 1));
        Vectors.Scale(shares, 1 / shares.Sum());
        return Pool([new(rows, shares, shares)])[0].Rate.Mean;
    }

    /// <summary>The pooled rate and expected response of groups of the fitted rows.</summary>
    public GroupPosterior[] Pool(IReadOnlyList<RowGroup> groups) => GroupPosterior.Of(
        memory.Device, ResponseDraws(), model.Responses.ToObservations(), model.Design, fields, groups, Threshold);

    /// <summary>The mean, sd and probability of being positive of each row of a design.</summary>
    public Marginal[] Moments(Design design) => RowSummariser.Summarise(memory.Device, design, fields, withIntervals: false);

    /// <summary>The columns that fitted values and predictions share.</summary>
    public List<Column> Columns(Design design, Responses responses, RowPosterior[] rows) =>
    [
        .. EstimateColumns.OfResponse(Array.ConvertAll(rows, row => row.Mean), i => responses.Trials[i]),
        .. EstimateColumns.OfRate(Array.ConvertAll(rows, row => row.Rate)),
        .. EstimateColumns.OfLinearPredictor(Array.ConvertAll(rows, row => row.Linear)),
        .. ProbabilityNames(model).Select((name, k) => Column.OfNumbers(name, Array.ConvertAll(rows, row => row.Probabilities![k]))),
        .. SpatialColumns(design),
    ];

    /// <summary>The columns for the spatial terms' part of a design; none if there are no such terms.</summary>
    public Column[] SpatialColumns(Design design)
    {
        if (!model.Terms.Any(term => term.IsSpatial))
        {
            return [];
        }

        var spatialPart = design.Only(block => block > 0 && model.Terms[block - 1].IsSpatial);
        return EstimateColumns.OfSpatialEffect(Moments(spatialPart));
    }

    /// <summary>Each term's effect at each of its levels; and for one whose level is free, the same less its mean.</summary>
    public Dictionary<string, Table> Effects()
    {
        Dictionary<string, Table> effects = [];
        int start = 0;
        foreach (var predictor in model.Predictors)
        {
            foreach (var (k, term) in predictor.Terms.Index())
            {
                var coefficients = fields.SliceRows(start + predictor.Design.Start(k + 1), term.Effect.Size);
                effects[term.Name] = Effect(term, coefficients);
                if (term.HasFreeLevel)
                {
                    using var scratch = new Workspace(memory.Device);
                    effects[term.CentredName] = Effect(term, Centred(scratch, coefficients));
                }
            }

            start += predictor.Design.Size;
        }

        return effects;
    }

    /// <summary>The columns for each category of an ordinal response, or for the zero of a family with two parts.</summary>
    public static IEnumerable<string> ProbabilityNames(CompiledRegression model) =>
        (model.Categories?.Values ?? (model.Presence is null ? [] : [0])).Select(value => $"prob_{Wording.Exact(value)}");

    /// <summary>Each row's id, or else its number; and any coordinates.</summary>
    public static Column[] RowLabels(RegressionModel model, Table rows) =>
    [
        model.Id is { } id && rows.Has(id) ? rows.Find(id) : Column.OfNumbers("row", [.. rows.Lines.Select((_, row) => row + 1.0)]),
        .. Coordinates(model).Select(rows.Find),
    ];

    /// <summary>The columns that a model's terms at points lie on.</summary>
    public static IEnumerable<string> Coordinates(RegressionModel model) =>
        model.AllTerms.OfType<PointTerm>().SelectMany(term => term.Columns).Distinct();

    /// <summary>The user's columns, then the results. One that has a result's name becomes <c>data.name</c>.</summary>
    public static Table Labelled(IEnumerable<Column> labels, IReadOnlyList<Column> results) => labels
        .Select(label => results.Any(result => result.Name == label.Name) ? label.Rename($"data.{label.Name}") : label)
        .Concat(results)
        .Aggregate(new Table(), (table, column) => table.With(column));

    public void Dispose() => memory.Dispose();

    private IResponseDraws ResponseDraws()
    {
        if (model.Categories is { } categories)
        {
            return new OrdinalDraws(memory, categories.Values, fields.SliceRows(0, categories.CutCount));
        }

        return new FamilyDraws(model.Model.Family.Likelihood, model.Form, memory.Upload(draws.FamilyParameters(model)));
    }

    /// <summary>Each column less its own mean.</summary>
    private static DeviceMatrix Centred(Workspace scratch, DeviceMatrix draws)
    {
        var sums = scratch.Vector(draws.Columns);
        var centred = scratch.Matrix(draws.Rows, draws.Columns);
        new ColumnSums(scratch, 1, draws.Columns).Sum(draws, sums);
        scratch.Device.Run(new Combine(draws, centred));
        scratch.Device.Run(new Combine(sums, centred, scale: -1.0 / draws.Rows, keep: 1));
        return centred;
    }

    private Table Effect(CompiledTerm compiled, DeviceMatrix coefficients)
    {
        var levels = RowSummariser.Summarise(memory.Device, new([compiled.Effect]), coefficients, withIntervals: true);
        return Labelled(
            compiled.Levels.Columns,
            [
                Of("mean", level => level.Mean), Of("sd", level => level.Sd), Of("q2.5", level => level.Lower),
                Of("q97.5", level => level.Upper), Of("prob_positive", level => level.Above),
            ]);

        Column Of(string name, Converter<Marginal, double> value) => Column.OfNumbers(name, Array.ConvertAll(levels, value));
    }
}
