using Tessera.Samplers.Krylov;

namespace Tessera.Samplers.Likelihoods;

/// <summary>
/// Columns of data for layers of rows, such as subjects' voxels. In each layer a column is an image or one number. They are
/// the response, always an image, NaN where it is unobserved; the trials; the offset; what multiplies each field; and the covariates.
/// </summary>
/// <param name="Images">The images, stacked.</param>
/// <param name="ImageOf">Column c's image in layer l is at c · layers + l, or −1 for a number.</param>
/// <param name="Numbers">A row for each column, and a column for each layer.</param>
internal readonly record struct StackColumns(DeviceMatrix Images, DeviceIndices ImageOf, DeviceMatrix Numbers)
{
    public const int Response = 0, Trials = 1, Offset = 2, FirstMultiplier = 3;
}

/// <summary>What a pass over the images computes.</summary>
internal enum StackResult
{
    LogLikelihood,
    FieldGradient,

    /// <summary>That, and the gradient in each covariate's coefficient.</summary>
    WholeGradient,
}

/// <param name="Segments">Those of one layer, with a copy for each chain. The data have one copy.</param>
/// <param name="Columns">The data.</param>
/// <param name="Fields">The fields that lie on the layers' own slots, stacked; it may have no rows.</param>
/// <param name="Coefficients">The covariates', and then each layer's own level if it has one, with a column for each copy.</param>
/// <param name="Extra">More of η for every layer of each copy in turn; it has no rows for none.</param>
/// <param name="Scores">Holds η, and then its score: laid out like <paramref name="Extra"/>, or as scratch for a layer at a time.</param>
/// <param name="Gradient">Receives the gradient in those fields.</param>
/// <param name="Partial">Receives, for each segment, the log likelihood or its gradient in each of those coefficients.</param>
/// <param name="Dispersions">Each copy's φ and ln φ.</param>
/// <param name="Result">What is wanted.</param>
internal readonly record struct StackArguments(
    Segments Segments,
    StackColumns Columns,
    DeviceMatrix Fields,
    DeviceMatrix Coefficients,
    DeviceMatrix Extra,
    DeviceMatrix Scores,
    DeviceMatrix Gradient,
    DeviceMatrix Partial,
    DeviceMatrix Dispersions,
    StackResult Result
);

/// <summary>
/// The log likelihood or its gradient, in one pass over the images. A segment stays in cache through several short loops.
/// </summary>
internal readonly struct StackLikelihood<TDensity>(StackArguments arguments) : IGroupKernel where TDensity : struct, IDensity
{
    private const int Width = VectorSpace.Width;

    private readonly Segments segments = arguments.Segments;
    private readonly DeviceMatrix images = arguments.Columns.Images, numbers = arguments.Columns.Numbers;
    private readonly DeviceMatrix fields = arguments.Fields, coefficients = arguments.Coefficients, dispersions = arguments.Dispersions;
    private readonly DeviceMatrix extra = arguments.Extra, scores = arguments.Scores;
    private readonly DeviceMatrix gradient = arguments.Gradient, partial = arguments.Partial;
    private readonly DeviceIndices imageOf = arguments.Columns.ImageOf;
    private readonly StackResult result = arguments.Result;
    private readonly int fieldCount = arguments.Fields.Rows / arguments.Segments.Blocks;

    private int CovariateCount => numbers.Rows - StackColumns.FirstMultiplier - fieldCount;

    public WorkGrid Grid => segments.Grid(cost: (80L + 10 * numbers.Rows) * numbers.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int block = segments.First<T>(row);
        var share = new Share(segments.Copy(row), block, block - segments.Origin(row), column, (segments.End(row) - block) * Width);
        T logLikelihood = 0.0;
        for (int layer = 0; layer < numbers.Columns; layer++)
        {
            var eta = new VectorFrom(scores, scores.Rows > segments.Blocks ? BlockInLayer(share, layer) : block, column);
            Predict<T>(eta, layer, share);
            if (result == StackResult.LogLikelihood)
            {
                logLikelihood += Density<T>(eta, layer, share);
            }
            else
            {
                Score<T>(eta, layer, share);
                BackProject<T>(eta, layer, share);
            }

            // After the covariates comes this layer's level, if there are levels.
            int wanted = result == StackResult.WholeGradient ? Math.Min(coefficients.Rows, CovariateCount + 1) : 0;
            for (int j = 0; j < wanted; j++)
            {
                bool isLevel = j == CovariateCount;
                int target = row * coefficients.Rows + (isLevel ? j + layer : j);
                T sum = T.SumOverGroup(CovariateGradient<T>(eta, layer, j, share));
                if (T.Member == 0)
                {
                    partial.Store(target, column, layer == 0 || isLevel ? sum : partial.Load<T>(target, column) + sum);
                }
            }
        }

        logLikelihood = T.SumOverGroup(logLikelihood);
        if (T.Member == 0 && result == StackResult.LogLikelihood)
        {
            partial.Store(row, column, logLikelihood);
        }
    }

    /// <summary>Whatever is one number in this layer is added up first, and takes no pass of its own.</summary>
    [MethodImpl(Hot)]
    private void Predict<T>(VectorFrom eta, int layer, Share share) where T : struct, ILane<T>
    {
        int image = Source(StackColumns.Offset, layer, out T number);
        T level = image < 0 ? number : 0.0;
        if (coefficients.Rows > CovariateCount)
        {
            level += coefficients.Read<T>(CovariateCount + layer, share.Copy);
        }

        for (int j = 0; j < CovariateCount; j++)
        {
            if (Source(StackColumns.FirstMultiplier + fieldCount + j, layer, out number) < 0)
            {
                level += number * coefficients.Read<T>(j, share.Copy);
            }
        }

        var more = new VectorFrom(extra, BlockInLayer(share, layer), share.Lane);
        for (int at = 0, hasMore = extra.Rows; at < share.Length; at += T.Members * Width)
        {
            eta.Store(at, hasMore == 0 ? level : level + more.Load<T>(at));
        }

        if (image >= 0)
        {
            eta.AddScaled<T>(Image(image, share), 1.0, share.Length);
        }

        for (int k = 0; k < fieldCount + CovariateCount; k++)
        {
            image = Source(StackColumns.FirstMultiplier + k, layer, out number);
            if (k < fieldCount)
            {
                int block = k * segments.Blocks + share.Block;
                eta.AddProduct(new(fields, block, share.Lane), image, Image(image, share), number, share.Length);
            }
            else if (image >= 0)
            {
                eta.AddScaled<T>(Image(image, share), coefficients.Read<T>(k - fieldCount, share.Copy), share.Length);
            }
        }
    }

    [MethodImpl(Hot)]
    private T Density<T>(VectorFrom eta, int layer, Share share) where T : struct, ILane<T>
    {
        var responses = Image(Source(StackColumns.Response, layer, out T _), share);
        int image = Source(StackColumns.Trials, layer, out T number);
        var trials = Image(image, share);
        T dispersion = dispersions.Read<T>(0, share.Copy), logDispersion = dispersions.Read<T>(1, share.Copy);
        T total = 0.0;
        for (int at = 0; at < share.Length; at += T.Members * Width)
        {
            T y = responses.Load<T>(at), count = image < 0 ? number : trials.Load<T>(at);
            T density = TDensity.LogDensity(eta.Load<T>(at), new(y, count, dispersion, logDispersion), out _);
            total += T.IfLess(y, double.PositiveInfinity, density, 0.0);
        }

        return total;
    }

    [MethodImpl(Hot)]
    private void Score<T>(VectorFrom eta, int layer, Share share) where T : struct, ILane<T>
    {
        var responses = Image(Source(StackColumns.Response, layer, out T _), share);
        int image = Source(StackColumns.Trials, layer, out T number);
        var trials = Image(image, share);
        T dispersion = dispersions.Read<T>(0, share.Copy), logDispersion = dispersions.Read<T>(1, share.Copy);
        for (int at = 0; at < share.Length; at += T.Members * Width)
        {
            T y = responses.Load<T>(at), count = image < 0 ? number : trials.Load<T>(at);
            TDensity.LogDensity(eta.Load<T>(at), new(y, count, dispersion, logDispersion), out T score);
            eta.Store(at, T.IfLess(y, double.PositiveInfinity, score, 0.0));
        }
    }

    [MethodImpl(Hot)]
    private void BackProject<T>(VectorFrom score, int layer, Share share) where T : struct, ILane<T>
    {
        for (int k = 0; k < fieldCount; k++)
        {
            var target = new VectorFrom(gradient, k * segments.Blocks + share.Block, share.Lane);
            for (int at = 0; at < share.Length && layer == 0; at += T.Members * Width)
            {
                target.Store<T>(at, 0.0);
            }

            int image = Source(StackColumns.FirstMultiplier + k, layer, out T number);
            target.AddProduct(score, image, Image(image, share), number, share.Length);
        }
    }

    [MethodImpl(Hot)]
    private T CovariateGradient<T>(VectorFrom score, int layer, int covariate, Share share) where T : struct, ILane<T>
    {
        int image = -1;
        T number = 1.0;
        if (covariate < CovariateCount)
        {
            image = Source(StackColumns.FirstMultiplier + fieldCount + covariate, layer, out number);
        }

        var multiplier = Image(image, share);
        T sum = 0.0;
        for (int at = 0; at < share.Length; at += T.Members * Width)
        {
            sum += score.Load<T>(at) * (image < 0 ? number : multiplier.Load<T>(at));
        }

        return sum;
    }

    /// <summary>The first block of a column's image; below zero if it is a number.</summary>
    [MethodImpl(Inline)]
    private int Source<T>(int index, int layer, out T number) where T : struct, ILane<T>
    {
        number = numbers.Read<T>(index, layer);
        return T.Read(imageOf, index * numbers.Columns + layer) * segments.BlocksPerCopy;
    }

    [MethodImpl(Inline)]
    private VectorFrom Image(int firstBlock, Share share) => new(images, firstBlock + share.BlockInCopy, share.Lane);

    [MethodImpl(Inline)]
    private int BlockInLayer(Share share, int layer) => (share.Copy * numbers.Columns + layer) * segments.BlocksPerCopy + share.BlockInCopy;

    /// <summary>One member's part of a segment: where it begins, and how many elements it is to the segment's end.</summary>
    private readonly record struct Share(int Copy, int Block, int BlockInCopy, int Lane, int Length);

    /// <summary>A vector from one of its blocks on, which spares a loop the arithmetic of rows.</summary>
    [method: MethodImpl(Inline)]
    private readonly struct VectorFrom(DeviceMatrix vector, int block, int lane)
    {
        private readonly DeviceMatrix matrix = vector;
        private readonly int start = vector.At(block, lane);

        [MethodImpl(Inline)]
        public T Load<T>(int at) where T : struct, ILane<T> => T.Load(matrix, start + at);

        [MethodImpl(Inline)]
        public void Store<T>(int at, T value) where T : struct, ILane<T> => T.Store(matrix, start + at, value);

        [MethodImpl(Inline)]
        public void AddScaled<T>(VectorFrom source, T scale, int length) where T : struct, ILane<T>
        {
            for (int at = 0; at < length; at += T.Members * Width)
            {
                Store(at, T.MultiplyAdd(source.Load<T>(at), scale, Load<T>(at)));
            }
        }

        /// <summary>Adds the source times a column: an image, or if <paramref name="image"/> is below zero, a number.</summary>
        [MethodImpl(Inline)]
        public void AddProduct<T>(VectorFrom source, int image, VectorFrom values, T number, int length) where T : struct, ILane<T>
        {
            for (int at = 0; at < length; at += T.Members * Width)
            {
                Store(at, T.MultiplyAdd(source.Load<T>(at), image < 0 ? number : values.Load<T>(at), Load<T>(at)));
            }
        }
    }
}
