// A config that is a list has an entry for each database.
import { TablewrightError } from '../../runtime/core/errors.js';
import { messageOf, Problem } from '../problem.js';
import { colors, complain, printable, say } from './output.js';
import type { Project } from './project.js';

/** Refuses what can mean only one database while several are chosen. */
export function onlyOne(projects: readonly Project[], what: string): Project {
  if (projects.length === 1) return projects[0] as Project;
  const names = projects.map(({ config }) => config.name).join(', ');
  throw new Problem(`${what} works on one database. Choose one of ${names} with --name.`, 2);
}

export function describeFailure(error: unknown): string {
  const expected =
    error instanceof Problem || error instanceof TablewrightError || Object.hasOwn(Object(error), 'syscall');
  if (process.env.TABLEWRIGHT_DEBUG && error instanceof Error) return `${error.stack}`;
  return messageOf(error) + (expected ? '' : '\nSet TABLEWRIGHT_DEBUG=1 to see where this happened.');
}

export const exitCodeOf = (error: unknown): Problem['exitCode'] => (error instanceof Problem ? error.exitCode : 1);

/** Works on each database in turn, under a heading if there are several. One that fails does not stop the others. */
export async function forEach(
  projects: readonly Project[],
  work: (project: Project) => Promise<void>,
  heading = (name: string): string => colors.bold(`${name}:`),
): Promise<void> {
  if (projects.length === 1) return await work(projects[0] as Project);
  const failures = new Map<string, unknown>();
  for (const project of projects) {
    const { name = '' } = project.config;
    say(heading(printable(name)));
    try {
      await work(project);
    } catch (error) {
      complain(`${name}: ${describeFailure(error)}`);
      failures.set(name, error);
    }
  }
  if (failures.size === 0) return;
  const code = [...failures.values()].some((error) => exitCodeOf(error) === 2) ? 2 : 1;
  throw new Problem(
    `${failures.size} of ${projects.length} databases failed: ${[...failures.keys()].join(', ')}.`,
    code,
  );
}
