import type { InputOptions } from '../c/text/options.js';
import { withWorkspace } from '../support/workspace.js';
import { Pipeline } from './pipeline.js';
import type { EvidenceOptions, Selection } from './request.js';
import type { BuildResult } from './result.js';
import { resolveVersion, type VersionData } from './versions.js';

/** A comparison of two versions with their real compile commands, as plain data. */
export interface CheckRequest {
  versions: VersionData[];
  selection: Selection;
  inputs: InputOptions;
  evidence: Pick<EvidenceOptions, 'seed' | 'prove' | 'speed'>;
}

/** Cycles are counted on a simulator. Nothing is timed on the host, since other checks run beside this one. */
export function checkVersions(request: CheckRequest, signal: AbortSignal): Promise<BuildResult> {
  const { selection, inputs, evidence } = request;
  return withWorkspace({ signal }, async (workspace) => {
    const versions = await Promise.all(request.versions.map((data) => resolveVersion(workspace, data)));
    const pipeline = await Pipeline.open(workspace, { versions, selection, inputs });
    const speed = evidence.speed !== false && pipeline.target.runsOn.kind === 'simulator';
    const result = await (await pipeline.evidence({ ...evidence, speed })).withTiming();
    return { ...result, variants: result.variants.map((variant) => ({ ...variant, assembly: [] })) };
  });
}
