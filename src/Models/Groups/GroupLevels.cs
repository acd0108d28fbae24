using Tessera.Models.Context;
using Tessera.Models.Data;

namespace Tessera.Models.Groups;

/// <summary>Finds each row's group. One more, after the fitted ones, stands for any that is new.</summary>
internal static class GroupLevels
{
    public static int[] Of(Table rows, string column, Levels levels, TermContext context)
    {
        int[] matched = levels.Match(rows, column, context.Setting.Notes.Notice);
        if (rows.RowsWhere(row => matched[row] == Levels.Unknown) is [_, ..] unseen)
        {
            context.Setting.Notes.Notice($"{rows.Locate(unseen)}: the {column} was not fitted, so {context.Name} is drawn from its prior.");
        }

        return Array.ConvertAll(matched, level => level == Levels.Unknown ? levels.Count : level);
    }
}
