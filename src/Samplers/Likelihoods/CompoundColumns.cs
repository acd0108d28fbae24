namespace Tessera.Samplers.Likelihoods;

/// <summary>
/// <see cref="LikelihoodColumns{TDensity}"/> for a <see cref="CompoundLikelihood"/>. The densities have a row for each observation. The
/// other matrices have each predictor's rows in turn, and perhaps then those of the first two's sum, which carry the cross curvature.
/// </summary>
internal readonly struct CompoundColumns<TDensity>(RowForm form, ColumnArguments arguments) : IKernel where TDensity : struct, IDensity
{
    /// <summary>That of the central difference in the dispersion's predictor. Its error bears only on proposals.</summary>
    private const double Step = 1e-4;

    private readonly int count = arguments.Density.Rows;

    public WorkGrid Grid => WorkGrid.Over(arguments.Density, cost: 400);

    /// <summary>With variances, the expansion is averaged over two points along each of the K predictors, √K sds either way.</summary>
    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        var facts = RowFacts.Read<T>(arguments.Data, row);
        var family = FamilyParameters<T>.Read(form, arguments.Dispersions, column);
        int points = arguments.Variance.Rows > 0 && arguments.Curvature.Rows > 0 ? 2 * form.Predictors : 1;
        var total = default(Totals<T>);
        for (int point = 0; point < points && facts.Trials > 0; point++)
        {
            var at = PointAt(row, column, points == 1 ? -1 : point, facts, family);
            Add(ref total, facts, family, at, share: facts.Detail.Weight / points, constantShare: point == 0 ? facts.Detail.Weight : 0.0);
        }

        Store(row, column, total);
    }

    [MethodImpl(Hot)]
    private Predictors<T> PointAt<T>(int row, int column, int point, in RowFacts facts, in FamilyParameters<T> family)
        where T : struct, ILane<T>
    {
        int last = form.Predictors - 1;
        T eta = Predictor<T>(row, column);
        T presence = form.Zeros == RowForm.OnePart ? 0.0 : Predictor<T>(count + row, column);
        T dispersion = form.DispersionSlope == 0 ? 0.0 : Predictor<T>(last * count + row, column);
        if (point < 0)
        {
            return new(eta, presence, dispersion);
        }

        int axis = point >> 1;
        T variance = arguments.Variance.Load<T>(axis * count + row, column);
        if (axis == 0)
        {
            variance = TDensity.SafeVariance(variance, new Observed<T>(facts.Y, facts.Trials, family.Dispersion, family.LogDispersion));
        }

        variance = Elementary.Min<T>(Elementary.Max<T>(variance, 0.0), Expansion<T>.LargestVariance);
        T shift = T.Sqrt(variance * form.Predictors) * ((point & 1) == 0 ? 1.0 : -1.0);
        bool isOfDispersion = axis == last && form.DispersionSlope != 0;
        return new(
            axis == 0 ? eta + shift : eta,
            axis == 1 && !isOfDispersion ? presence + shift : presence,
            isOfDispersion ? dispersion + shift : dispersion);
    }

    /// <summary>
    /// Adds one point's share. A shape's term is costly, so it is computed once for all the points that it is the same at.
    /// </summary>
    [MethodImpl(Hot)]
    private void Add<T>(
        ref Totals<T> total, in RowFacts facts, in FamilyParameters<T> family, in Predictors<T> at, double share, double constantShare)
        where T : struct, ILane<T>
    {
        bool isModelled = form.DispersionSlope != 0;
        double shapeShare = isModelled ? share : constantShare * arguments.WantsDensity;
        T score = 0.0;
        T information = double.NaN;
        for (int side = isModelled ? -1 : 0; side <= (isModelled ? 1 : 0); side++)
        {
            var data = facts.Given(form, family, at.Dispersion + Step * side);
            var terms = CompoundDensity<TDensity>.At(form, facts, at.Eta, at.Presence, data, side == 0 && arguments.Curvature.Rows > 0);
            T ofShape = shapeShare > 0 ? CompoundDensity<TDensity>.ShapeTerm(form, facts, data) : 0.0;
            if (side != 0)
            {
                score += (terms.Density + ofShape) * (side / (2 * Step));
                continue;
            }

            total.Add(terms, share);
            total.Density += ofShape * shapeShare;
            if (isModelled && !facts.Detail.IsCensored && (form.Zeros == RowForm.OnePart || facts.Y > 0))
            {
                information = TDensity.DispersionInformation(data) * (form.DispersionSlope * form.DispersionSlope);
            }
        }

        if (isModelled)
        {
            // A squared score has the information as its expectation. It is damped where it is large, or Newton's steps would crawl.
            T estimate = score * score / (T.Abs(score) * 0.25 + 1.0);
            total.DispersionScore += score * share;
            total.DispersionCurvature += T.IfLess(0.0, information, information, estimate) * share;
        }
    }

    [MethodImpl(Hot)]
    private void Store<T>(int row, int column, in Totals<T> total) where T : struct, ILane<T>
    {
        arguments.Density.Store(row, column, total.Density);

        // a η² + 2c ηp + b p² = (a − c) η² + (b − c) p² + c (η + p)².
        T across = 0.0;
        if (arguments.Linear.Rows > form.Predictors * count)
        {
            across = total.Across;
            StoreSite<T>(form.Predictors * count + row, column, 0.0, across);
        }

        StoreSite(row, column, total.Score, total.Curvature - across);
        if (form.Zeros != RowForm.OnePart)
        {
            StoreSite(count + row, column, total.PresenceScore, total.PresenceCurvature - across);
        }

        if (form.DispersionSlope != 0)
        {
            StoreSite((form.Predictors - 1) * count + row, column, total.DispersionScore, total.DispersionCurvature);
        }
    }

    [MethodImpl(Inline)]
    private void StoreSite<T>(int row, int column, T score, T curvature) where T : struct, ILane<T>
    {
        if (arguments.Curvature.Rows == 0)
        {
            arguments.Slope.Store(row, column, score);
            return;
        }

        arguments.Slope.Store(row, column, T.MultiplyAdd(curvature, arguments.Linear.Load<T>(row, column), score));
        arguments.Curvature.Store(row, column, curvature);
    }

    [MethodImpl(Inline)]
    private T Predictor<T>(int row, int column) where T : struct, ILane<T> =>
        arguments.Linear.Load<T>(row, column) + arguments.Data.Read<T>(Observations.OffsetRow, row);

    private struct Totals<T> where T : struct, ILane<T>
    {
        public T Density, Score, Curvature, PresenceScore, PresenceCurvature, Across, DispersionScore, DispersionCurvature;

        [MethodImpl(Inline)]
        public void Add(in RowTerms<T> terms, double share)
        {
            Density += terms.Density * share;
            Score += terms.Score * share;
            Curvature += terms.Curvature * share;
            PresenceScore += terms.PresenceScore * share;
            PresenceCurvature += terms.PresenceCurvature * share;
            Across += terms.Across * share;
        }
    }
}
