import { Unsupported } from '../system/errors.js';
import type { Engine, EngineSetting } from './engine.js';
import { HostEngine } from './host/engine.js';
import { SimulatedEngine } from './simulated/engine.js';

/** Gives the reason where nothing can run the target's code. */
export function engineFor(setting: EngineSetting): Engine | Unsupported {
  const { runsOn } = setting.target;
  if (runsOn.kind === 'nothing') return new Unsupported(runsOn.reason);
  return runsOn.kind === 'host' ? new HostEngine(setting) : new SimulatedEngine(setting, runsOn.core);
}
