import { excerpt, failure } from '../schema/migration-rules.js';
import { compareNames, type MigrationFile } from './files.js';
import type { Entry } from './journal.js';
import { waysOn } from './run.js';

/** A migration and its state in a database. */
export interface MigrationStatus {
  readonly name: string;
  /**
   * `edited` and `missing` migrations were applied, but their file has changed or no longer exists. An `out of order`
   * migration is pending, and older than an applied migration. An `unfinished` migration stopped halfway outside a
   * transaction, or is running now.
   */
  readonly state: 'applied' | 'pending' | 'out of order' | 'edited' | 'missing' | 'unfinished';
  readonly appliedAt: Date | null;
  /** The problem and its repair. Not set for `applied` and `pending`. */
  readonly problem: string | null;
}

/** A `.ts` file and the `.js` that was compiled from it are one migration, but cannot have one checksum. An imported module has none. */
function wasEdited(entry: Entry, { file, checksum }: MigrationFile): boolean {
  if (entry.checksum === '' || checksum === '') return false;
  const endings = [entry.file, file].map((name) => /\.[cm]?([tj]s)$/i.exec(name)?.[1]?.toLowerCase());
  return entry.checksum !== checksum && endings.sort().join() !== 'js,ts';
}

function unfinished({ name, state, done, last }: Entry): string {
  const progress =
    done === 0
      ? 'Its first statement may have run.'
      : `It ran ${done === 1 ? 'statement 1' : `statements 1 to ${done}`}, ending with:\n  ${excerpt(last)}\nThe next statement may have run too.`;
  const direction = state === 'reverting' ? 'down' : 'up';
  return `${name} stopped half-way while it was being ${direction === 'up' ? 'applied' : 'undone'}. ${progress}\n${waysOn(name, direction)}`;
}

export function statusOf(files: readonly MigrationFile[], entries: readonly Entry[]): MigrationStatus[] {
  const byName = new Map(files.map((file) => [file.name, file]));
  const recorded = new Map(entries.map((entry) => [entry.name, entry]));
  const newest = [...recorded.keys()].sort(compareNames).at(-1);
  const judge = (name: string): [MigrationStatus['state'], string?] => {
    const [file, entry] = [byName.get(name), recorded.get(name)];
    if (!entry) {
      if (newest === undefined || compareNames(name, newest) > 0) return ['pending'];
      return [
        'out of order',
        `${name} is older than ${newest}, which is applied. Give it a later timestamp, or pass --allow-out-of-order.`,
      ];
    }
    if (entry.state !== 'applied') return ['unfinished', unfinished(entry)];
    const mark = `tablewright migrate mark ${name}`;
    if (!file)
      return [
        'missing',
        `${entry.file} was applied, but is missing. Restore the file, or mark it as not applied with "${mark} --pending".`,
      ];
    if (!wasEdited(entry, file)) return ['applied'];
    return ['edited', `${file.file} was edited after it was applied. Undo the edit, or accept it with "${mark}".`];
  };
  return [...new Set([...byName.keys(), ...recorded.keys()])].sort(compareNames).map((name) => {
    const [state, problem = null] = judge(name);
    return { name, state, appliedAt: recorded.get(name)?.appliedAt ?? null, problem };
  });
}

export function refuseProblems(statuses: readonly MigrationStatus[]): void {
  const problems = statuses.flatMap(({ problem }) => problem ?? []);
  if (problems.length > 0) throw failure(`${problems.join('\n')}\nNothing was changed.`);
}
