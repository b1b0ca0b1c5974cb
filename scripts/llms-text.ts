// llms.txt, which tells a coding assistant what the package is, and which of its pages to read.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The text under a heading, up to the next one of that level. */
function sectionOf(page: string, heading: string): string {
  const [, section] = page.split(`\n## ${heading}\n`);
  if (section === undefined) throw new Error(`llms.txt is built from the section "${heading}", which is gone.`);
  return section.replace(/\n## .*/s, '').trim();
}

/** The README's introduction, what differs from other libraries, and each page with its headings. */
export function llmsText(root: string): string {
  const read = (path: string): string => readFileSync(join(root, path), 'utf8').replaceAll('\r\n', '\n');
  const readme = read('README.md');
  const top = readme.replace(/\n## .*/s, '').split('\n\n');
  const [title, summary = '', ...introduction] = top.filter((paragraph) => !paragraph.startsWith('|'));
  const index = sectionOf(readme, 'Docs')
    .split('\n')
    .flatMap((line) => {
      if (line.startsWith('### ')) return `\n${line.slice(1)}\n`;
      const [, link, path, covers] = /^\| (\[.*?\]\((.*?)\)) +\| (.*?) +\|$/.exec(line) ?? [];
      if (path === undefined) return [];
      const headings = [...read(path).matchAll(/^## (.*)/gm)].map(([, heading]) => heading);
      return `- ${link}: ${covers}. Sections: ${headings.join('; ')}`;
    });
  const parts = [
    title,
    `> ${summary.replaceAll('\n', ' ')}`,
    ...introduction.map((paragraph) => paragraph.trim()),
    'Tablewright differs from Kysely, Drizzle, Prisma and Knex in these ways:',
    sectionOf(read('docs/coming-from.md'), 'What changes'),
    'Never edit the generated folder. The paths below start at the folder of this file.',
  ];
  return `${parts.join('\n\n')}\n${index.join('\n')}\n`;
}
