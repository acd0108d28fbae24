namespace Tessera;

/// <summary>An iterative method did not reach its tolerance, so it has no result to give. The message says how far it came.</summary>
/// <param name="message">What did not converge, and what to try.</param>
public sealed class NotConvergedException(string message) : ArithmeticException(message);
