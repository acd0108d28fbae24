namespace Tessera.Cli.Display;

/// <summary>What a finished study prints. Quiet keeps only the warnings.</summary>
internal static class StudyDisplay
{
    public static void Show(Terminal terminal, FmriStudy study, bool quiet)
    {
        if (!quiet)
        {
            terminal.Notes(study.Notices, []);
            terminal.Output.WriteLine(
                $"Fitted {Wording.Count(study.SubjectCount, "subject")}, with the maps {string.Join(", ", study.Maps)}. "
                    + $"{(study.Converged ? "" : "Some chains have NOT converged. ")}"
                    + $"Each subject's report is in its folder, beside {study.TablePath}");
            if (study.MaskPath is not null && study.SubjectCount > 2 && study.Maps.Count > 0)
            {
                string map = study.Maps[^1];
                string response = char.IsLetter(map[0]) ? $"{map}_estimate" : $"`{map}_estimate`";
                string formula = $"{response} ~ field(){(study.HasRepeats ? " + iid(subject)" : "")}";
                char quote = formula.Contains('`') ? '\'' : '"';
                terminal.Output.WriteLine(
                    $"To fit the group:\ntessera fit {quote}{formula}{quote} --variance {map}_variance --family gaussian "
                        + $"--data \"{study.TablePath}\" --mask \"{study.MaskPath}\" --out group");
            }
        }

        terminal.Notes([], study.Warnings);
    }
}
