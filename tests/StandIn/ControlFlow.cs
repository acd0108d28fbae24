namespace Tessera.Tests;

/// <summary>Finds where the threads of a warp meet again after a branch: at its immediate post-dominator.</summary>
internal static class ControlFlow
{
    /// <summary>By Cooper, Harvey and Kennedy's (2001) iteration, on the reversed graph. The exit is the place after the last.</summary>
    public static void FindRejoins(List<Instruction> code)
    {
        int exit = code.Count;
        int[][] successors = [.. code.Select((instruction, place) => Successors(instruction, place, exit))];
        var order = PostOrderFromExit(successors);
        var rank = new int[exit + 1];
        var dominator = new int[exit + 1];
        Array.Fill(dominator, Instruction.None);
        dominator[exit] = exit;
        for (int i = 0; i < order.Count; i++)
        {
            rank[order[i]] = i;
        }

        for (bool hasChanged = true; hasChanged;)
        {
            hasChanged = false;
            for (int i = order.Count - 2; i >= 0; i--)
            {
                int common = successors[order[i]].Where(next => dominator[next] != Instruction.None).Aggregate(Meet);
                hasChanged |= common != dominator[order[i]];
                dominator[order[i]] = common;
            }
        }

        for (int place = 0; place < exit; place++)
        {
            code[place].Rejoin = dominator[place];
        }

        int Meet(int one, int other)
        {
            while (one != other)
            {
                (one, other) = rank[one] < rank[other] ? (dominator[one], other) : (one, dominator[other]);
            }

            return one;
        }
    }

    private static int[] Successors(Instruction instruction, int place, int exit)
    {
        int[] taken = instruction.Kind switch
        {
            InstructionKind.Return => [exit],
            InstructionKind.Branch => instruction.Targets,
            _ => [place + 1],
        };
        return instruction.Guard == Instruction.None ? taken : [.. taken, place + 1];
    }

    private static List<int> PostOrderFromExit(int[][] successors)
    {
        var predecessors = successors.SelectMany((nexts, place) => nexts.Select(next => (next, place))).ToLookup(e => e.next, e => e.place);
        List<int> order = [];
        HashSet<int> seen = [successors.Length];
        Stack<int> path = new(seen);
        while (path.TryPeek(out int place))
        {
            int unseen = predecessors[place].FirstOrDefault(seen.Add, Instruction.None);
            if (unseen == Instruction.None)
            {
                order.Add(path.Pop());
            }
            else
            {
                path.Push(unseen);
            }
        }

        return order;
    }
}
