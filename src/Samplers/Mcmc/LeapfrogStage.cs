namespace Tessera.Samplers.Mcmc;

/// <summary>
/// A kick, and the motion that follows it. There are two ways to take it, and both make an exact rotation by h in each step if the
/// posterior is Gaussian with the metric's precision. So only the departure from that limits h, however many variables there are.
/// A metric that knows the Gaussian's mean can turn about it, and kick by the rest of the posterior. Any metric can drift, and kick by
/// the whole; that looks a little further out, and so errs a little more.
/// </summary>
/// <param name="Angle">The step size, h.</param>
/// <param name="Kicks">False at the start of a trajectory.</param>
/// <param name="HalfSteps">The length of the motion: 1 at either end of a trajectory, and 2 between kicks.</param>
internal readonly record struct LeapfrogStage(double Angle, bool Kicks, int HalfSteps)
{
    /// <summary>This times the log posterior's gradient is added to the momentum p.</summary>
    public double Kick => Kicks ? Math.Sin(Angle) : 0;

    /// <summary>Then this times M⁻¹p is added to the position.</summary>
    public double Drift => HalfSteps * Math.Tan(Angle / 2);

    /// <summary>Or else this times the gradient of the log posterior's departure from the Gaussian is added to the momentum.</summary>
    public double KickOfDeparture => Kicks ? Angle : 0;

    /// <summary>Then position and momentum turn through this angle.</summary>
    public double Turn => HalfSteps * Angle / 2;
}
