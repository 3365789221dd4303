import type { Target } from '../toolchain/targets.js';
import type { Engine, EngineSetting } from './engine.js';
import { HostEngine } from './host/engine.js';

const ENGINES: Record<Target['engine'], (setting: EngineSetting) => Engine> = {
  host: (setting) => new HostEngine(setting),
};

export function engineFor(target: Target, setting: EngineSetting): Engine {
  return ENGINES[target.engine](setting);
}
