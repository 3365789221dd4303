import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { BuildResult, Comparison } from '../../../pipeline/result.js';
import { answerLines, assemblyParts, noteLines, variantsTable, winnersLines } from '../../report/comparison.js';
import { counterexampleTextsOf, fixTextsOf, type CounterexampleText } from '../../report/counterexample.js';
import { printable, type TextLine } from '../../report/document.js';
import { buildText } from '../../report/format.js';
import { canShareGrid, matrixParts } from '../../report/matrix.js';
import { CardSection, Notes, PartView, TableView, Warnings } from './document.js';
import { Plot } from './plot.js';
import { ToggleGroup } from './toggle-group.js';

/** The side that is at fault stands out: the candidate in a counterexample, and the baseline in a fix. */
function CallsView({ calls, kind }: { calls: CounterexampleText; kind: 'Counterexample' | 'Fixed' }): JSX.Element {
  const { preamble, sides, notes } = calls;
  const faultySide = kind === 'Fixed' ? 0 : 1;
  return (
    <CardSection title={kind}>
      {preamble.length > 0 && <pre>{printable(preamble.join('\n'))}</pre>}
      <div class="outcomes">
        {sides.map(({ name, call, outcome }, side) => (
          <div key={side} class={side === faultySide ? 'outcome differing' : 'outcome'}>
            <span class="quiet">
              {side === 0 ? 'Baseline' : 'Candidate'}, {name}
            </span>
            <code>{printable(call)}</code>
            <strong>{printable(outcome)}</strong>
          </div>
        ))}
      </div>
      <Notes lines={notes.map((note) => [note])} />
    </CardSection>
  );
}

function BuildView({ build }: { build: BuildResult }): JSX.Element {
  const assembly = useMemo(() => assemblyParts(build), [build]);
  const notes = noteLines(build);
  return (
    <>
      {counterexampleTextsOf(build).map((calls, index) => (
        <CallsView key={index} calls={calls} kind="Counterexample" />
      ))}
      {fixTextsOf(build).map((calls, index) => (
        <CallsView key={`fix ${index}`} calls={calls} kind="Fixed" />
      ))}
      <CardSection title="Size and speed">
        <PartView part={variantsTable(build)} />
        <Notes lines={winnersLines(build)} />
      </CardSection>
      <Warnings warnings={build.warnings} />
      <Plot build={build} />
      <CardSection title="Assembly">
        {assembly.map((part, index) => (
          <PartView key={index} part={part} />
        ))}
      </CardSection>
      {notes.length > 0 && (
        <CardSection title="What this rests on">
          <Notes lines={notes} />
        </CardSection>
      )}
    </>
  );
}

const asOneLine = (lines: TextLine[]): TextLine[] => [
  lines.flatMap((line, index) => (index === 0 ? line : [' ', ...line])),
];

/**
 * Shows the answer, the grid of builds, and the details of the selected build. The first build with a counterexample is
 * selected by default.
 */
export function ComparisonView({ comparison: { builds } }: { comparison: Comparison }): JSX.Element {
  const [wanted, setWanted] = useState<string>();
  const names = builds.map(buildText);
  const differing = builds.findIndex((build) => counterexampleTextsOf(build).length > 0);
  const chosen = Math.max(0, names.includes(wanted ?? '') ? names.indexOf(wanted as string) : differing);
  const build = builds[chosen] as BuildResult;
  const grid = canShareGrid(builds) ? matrixParts(builds) : [];
  return (
    <>
      {grid.length === 0 && <PartView part={{ kind: 'headline', lines: answerLines(build) }} />}
      {grid.length === 0 && builds.length > 1 && (
        <ToggleGroup
          label="Build"
          names={Object.fromEntries(names.map((name) => [name, name]))}
          chosen={names[chosen] as string}
          onChoose={setWanted}
        />
      )}
      {grid.map((part, index) =>
        part.kind === 'table' ? (
          <div key={index} class="card grid">
            <TableView table={part} chosen={chosen} onChoose={(row) => setWanted(names[row])} />
          </div>
        ) : (
          <PartView key={index} part={part.kind === 'headline' ? { ...part, lines: asOneLine(part.lines) } : part} />
        ),
      )}
      <BuildView build={build} />
    </>
  );
}
