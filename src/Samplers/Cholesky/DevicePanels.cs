namespace Tessera.Samplers.Cholesky;

/// <summary>One panel of a <see cref="FactorLayout"/>, as a kernel reads it.</summary>
internal readonly record struct Panel(int FirstColumn, int Width, int RowStart, int Height, int ValueStart);

/// <summary>The rows of a source panel from the first that lies in a target panel's columns, down to its last.</summary>
/// <param name="Values">Where those rows' values start.</param>
/// <param name="Depth">The source's width.</param>
/// <param name="Inside">How many of the rows lie in the target's columns.</param>
/// <param name="Height">How many rows there are.</param>
/// <param name="Places">Where the list starts that gives each row's place among the target's rows.</param>
/// <param name="SourceColumn">The source's first column.</param>
/// <param name="Target">The target panel.</param>
internal readonly record struct PanelUpdate(int Values, int Depth, int Inside, int Height, int Places, int SourceColumn, int Target);

/// <summary>A <see cref="FactorLayout"/> on a device, with its updates listed by target and by source.</summary>
internal readonly struct DevicePanels
{
    public readonly DeviceIndices Rows;
    public readonly DeviceIndices Places;

    /// <summary>The numbers of the updates, by source.</summary>
    public readonly DeviceIndices Outgoing;

    // For each panel: first column, row start, value start, first incoming update, first outgoing update.
    private const int PanelFields = 5, UpdateFields = 7;

    private readonly DeviceIndices panels;
    private readonly DeviceIndices updates;

    public DevicePanels(Workspace memory, FactorLayout layout)
    {
        var (found, places, outgoingStart) = Interruption.Abandonable(layout.Rows.Length, () => FindUpdates(layout));
        var incomingStart = new int[layout.Panels + 1];
        found.ForEach(update => incomingStart[update.Target + 1]++);
        for (int panel = 0; panel < layout.Panels; panel++)
        {
            incomingStart[panel + 1] += incomingStart[panel];
        }

        int[] next = [.. incomingStart], numbers = new int[found.Count], fields = new int[UpdateFields * found.Count];
        for (int i = 0; i < numbers.Length; i++)
        {
            var (values, depth, inside, height, start, sourceColumn, target) = found[i];
            ReadOnlySpan<int> update = [values, depth, inside, height, start, sourceColumn, target];
            update.CopyTo(fields.AsSpan(UpdateFields * (numbers[i] = next[target]++)));
        }

        int[][] columns = [layout.FirstColumn, layout.RowStart, layout.ValueStart, incomingStart, outgoingStart];
        panels = memory.Upload(
            [.. Enumerable.Range(0, PanelFields * (layout.Panels + 1)).Select(i => columns[i % PanelFields][i / PanelFields])]
        );
        updates = memory.Upload(fields);
        Rows = memory.Upload(layout.Rows);
        Places = memory.Upload(System.Runtime.InteropServices.CollectionsMarshal.AsSpan(places));
        Outgoing = memory.Upload(numbers);
    }

    [MethodImpl(Inline)]
    public Panel Panel<T>(int index) where T : struct, ILane<T>
    {
        int at = PanelFields * index,
            column = T.Read(panels, at),
            rows = T.Read(panels, at + 1);
        return new(
            column,
            T.Read(panels, at + PanelFields) - column,
            rows,
            T.Read(panels, at + PanelFields + 1) - rows,
            T.Read(panels, at + 2)
        );
    }

    /// <summary>The first update of a panel; its last is just before the next panel's first.</summary>
    [MethodImpl(Inline)]
    public int FirstIncoming<T>(int panel) where T : struct, ILane<T> => T.Read(panels, PanelFields * panel + 3);

    [MethodImpl(Inline)]
    public int FirstOutgoing<T>(int panel) where T : struct, ILane<T> => T.Read(panels, PanelFields * panel + 4);

    [MethodImpl(Inline)]
    public PanelUpdate Update<T>(int index) where T : struct, ILane<T>
    {
        int at = UpdateFields * index;
        return new(
            T.Read(updates, at), T.Read(updates, at + 1), T.Read(updates, at + 2), T.Read(updates, at + 3),
            T.Read(updates, at + 4), T.Read(updates, at + 5), T.Read(updates, at + 6));
    }

    /// <summary>How many of an update's rows land above a row of the target.</summary>
    [MethodImpl(Inline)]
    public int RowsAbove<T>(in PanelUpdate update, int row) where T : struct, ILane<T>
    {
        int low = 0;
        for (int high = update.Height; low < high;)
        {
            int middle = (low + high) >> 1;
            bool isAbove = T.Read(Places, update.Places + middle) < row;
            low = isAbove ? middle + 1 : low;
            high = isAbove ? high : middle;
        }

        return low;
    }

    [MethodImpl(Hot)]
    private static (List<PanelUpdate> Updates, List<int> Places, int[] Starts) FindUpdates(FactorLayout layout)
    {
        List<PanelUpdate> found = [];
        List<int> places = [];
        var starts = new int[layout.Panels + 1];
        for (int source = 0; source < layout.Panels; source++)
        {
            var rows = layout.RowsOf(source);
            for (int width = layout.Width(source), first = width, inside; first < rows.Length; first += inside)
            {
                int target = layout.PanelOf[rows[first]], place = 0;
                var targetRows = layout.RowsOf(target);
                inside = 0;
                foreach (int row in rows[first..])
                {
                    place += targetRows[place] == row ? 0 : targetRows[place..].BinarySearch(row);
                    inside += place < layout.Width(target) ? 1 : 0;
                    places.Add(place++);
                }

                int height = rows.Length - first;
                found.Add(
                    new(
                        layout.ValueStart[source] + first * width,
                        width,
                        inside,
                        height,
                        places.Count - height,
                        layout.FirstColumn[source],
                        target
                    )
                );
            }

            starts[source + 1] = found.Count;
        }

        return (found, places, starts);
    }
}
