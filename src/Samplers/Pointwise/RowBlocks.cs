using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Pointwise;

/// <summary>Room for the draws of a block of rows, and the means to fill it with any run of them.</summary>
internal sealed class RowBlocks
{
    private const int ValuesPerRow = 4;

    private readonly Device device;
    private readonly IResponseDraws response;
    private readonly Observations data;
    private readonly PredictorDraws predictor;
    private readonly DeviceMatrix uploaded, room;
    private readonly double threshold;

    /// <summary>The arguments are those of <see cref="RowPosterior.Of"/>.</summary>
    public RowBlocks(Workspace memory, IResponseDraws response, Observations data, Design design, DeviceMatrix latent, double threshold)
    {
        device = memory.Device;
        this.response = response;
        this.data = data;
        this.threshold = threshold;
        predictor = new(memory, design, latent);
        Summariser = new(memory, MostRows, predictor.Draws);
        uploaded = data.Upload(memory);
        room = memory.Matrix((ValuesPerRow + FurtherValues) * MostRows, predictor.Draws);
    }

    public int MostRows => predictor.BlockRows;

    public RowSummariser Summariser { get; }

    /// <summary>The other predictors, and with them room for the probability of a zero.</summary>
    private int FurtherValues => predictor.Further.Count == 0 ? 0 : predictor.Further.Count + 1;

    /// <summary>Draws the predictors of some rows. The block is valid until the next call.</summary>
    public RowBlock Fill(int first, int count)
    {
        var values = new PointwiseArguments(uploaded, response.Parameters, first, Part(0), Part(1), Part(2), Part(3));
        predictor.Fill(first, values.Linear);
        foreach (var (k, next) in predictor.Further.Index())
        {
            next.Fill(first, Part(ValuesPerRow + k));
        }

        var further = room.SliceRows(FurtherValues == 0 ? 0 : ValuesPerRow * count, FurtherValues * count);
        return new(device, Summariser, values, further, data.Offset[first..(first + count)], threshold);

        DeviceMatrix Part(int index) => room.SliceRows(index * count, count);
    }
}
