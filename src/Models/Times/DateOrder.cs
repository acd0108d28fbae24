namespace Tessera;

/// <summary>How to read a date such as 01/02/2024.</summary>
public enum DateOrder
{
    /// <summary>As 1 February.</summary>
    DayFirst,

    /// <summary>As 2 January.</summary>
    MonthFirst,

    /// <summary>For a date such as 24-01-02, as 2 January 2024.</summary>
    YearFirst,
}
