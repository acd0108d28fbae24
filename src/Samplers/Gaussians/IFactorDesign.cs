using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Gaussians;

/// <summary>A model's Z on the device, in the order of the Cholesky factor. Fields are batches, one in each column.</summary>
internal interface IFactorDesign
{
    /// <summary>From each observation's weight to the values of ZᵀWZ, less what <see cref="AddCrossProducts"/> adds.</summary>
    SparseMatrix TakeRowProducts();

    void Predict(in DeviceMatrix field, in DeviceMatrix linear);

    void BackProject(in DeviceMatrix slopes, in DeviceMatrix target);

    void AddCrossProducts(in DeviceMatrix weights, in DeviceMatrix values);

    /// <summary>The variance of each η, from the selected inverse of the precision.</summary>
    void Variances(in DeviceMatrix inverse, in DeviceMatrix variances);
}
