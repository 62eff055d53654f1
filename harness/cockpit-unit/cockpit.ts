/** What the unit does, one 20 ms frame at a time. It knows nothing of bytes or sockets. */
import type { Fault } from './faults.js';

export const FRAME_MS = 20;

const LIGHT_DELAY_FRAMES = 3;
const BLINK_FRAMES = 10;
const CHIME_FRAMES = 5;
const SENSOR_TIMEOUT_FRAMES = 20;
const TEST_FRAMES = 20;

export type Light = 'OFF' | 'ON' | 'BLINK' | 'SPARE';
export type TestState = 'IDLE' | 'RUNNING' | 'PASSED' | 'FAILED';
export type FaultCode = 'NO_SENSOR_DATA' | 'PRESSURE_OUT_OF_RANGE';

export interface Controls {
  light: Light;
  brightness: number;
  startTest: boolean;
}

export interface Sensors {
  staticHpa: number;
  impactHpa: number;
  probeCelsius: number;
}

export interface Status {
  light: Light;
  lampLit: boolean;
  chime: boolean;
  testState: TestState;
  brightness: number;
}

export interface AirData {
  valid: boolean;
  outsideCelsius: number;
  altitudeFeet: number;
  mach: number;
}

export interface FrameOutput {
  status: Status;
  airData?: AirData;
  testReport?: FaultCode[];
}

export class Cockpit {
  readonly #faults: ReadonlySet<Fault>;
  #frame = 0;
  #controls: Controls = { light: 'OFF', brightness: 0, startTest: false };
  #commandFrame = 0;
  #light: Light = 'OFF';
  #lightFrame = 0;
  #chimeEndFrame = 0;
  #sensors: Sensors = { staticHpa: 1013.25, impactHpa: 0, probeCelsius: 15 };
  #sensorFrame = -Infinity;
  #testState: TestState = 'IDLE';
  #testFrame = 0;

  constructor(faults: ReadonlySet<Fault>) {
    this.#faults = faults;
  }

  command(controls: Controls): void {
    if (controls.light !== this.#controls.light) this.#commandFrame = this.#frame;
    if (controls.startTest && !this.#controls.startTest) {
      this.#testState = 'RUNNING';
      this.#testFrame = this.#frame;
    }
    this.#controls = controls;
  }

  sense(sensors: Sensors): void {
    this.#sensors = sensors;
    this.#sensorFrame = this.#frame;
  }

  step(): FrameOutput {
    this.#frame++;
    this.#followLightCommand();
    const testReport = this.#advanceTest();
    const sendsAirData = this.#frame % (this.#faults.has('slow-air-data') ? 5 : 4) === 0;
    return { status: this.#status(), airData: sendsAirData ? this.#airData() : undefined, testReport };
  }

  #followLightCommand(): void {
    const { light: commanded } = this.#controls;
    const wanted = commanded !== 'SPARE' ? commanded : this.#faults.has('spare-lights') ? 'ON' : this.#light;
    const isDue = this.#frame - this.#commandFrame >= LIGHT_DELAY_FRAMES;
    if (wanted === this.#light || !isDue || this.#faults.has('stuck-light')) return;
    if (this.#light === 'OFF')
      this.#chimeEndFrame = this.#frame + (this.#faults.has('short-chime') ? 1 : CHIME_FRAMES);
    this.#light = wanted;
    this.#lightFrame = this.#frame;
  }

  #advanceTest(): FaultCode[] | undefined {
    const hasEnded = this.#testState === 'PASSED' || this.#testState === 'FAILED';
    if (hasEnded && this.#faults.has('report-repeats')) return this.#findFaults();
    const isDue = this.#testState === 'RUNNING' && this.#frame - this.#testFrame >= TEST_FRAMES;
    if (!isDue || this.#faults.has('test-hangs')) return undefined;
    const found = this.#findFaults();
    this.#testState = found.length === 0 ? 'PASSED' : 'FAILED';
    return found;
  }

  #findFaults(): FaultCode[] {
    if (this.#faults.has('test-blind')) return [];
    if (this.#frame - this.#sensorFrame > SENSOR_TIMEOUT_FRAMES) return ['NO_SENSOR_DATA'];
    return this.#sensors.staticHpa >= 100 && this.#sensors.staticHpa <= 1100 ? [] : ['PRESSURE_OUT_OF_RANGE'];
  }

  #status(): Status {
    const blinkFrames = BLINK_FRAMES * (this.#faults.has('slow-blink') ? 2 : 1);
    const isBlinkOn = Math.floor((this.#frame - this.#lightFrame) / blinkFrames) % 2 === 0;
    return {
      light: this.#faults.has('glitch') && this.#frame % 20 === 0 ? 'OFF' : this.#light,
      lampLit: this.#light === 'ON' || (this.#light === 'BLINK' && isBlinkOn),
      chime: this.#frame < this.#chimeEndFrame,
      testState: this.#testState,
      brightness: this.#controls.brightness >> (this.#faults.has('dim-lamp') ? 1 : 0),
    };
  }

  /** The standard atmosphere below the tropopause, and subsonic flow. */
  #airData(): AirData {
    const { staticHpa, impactHpa, probeCelsius } = this.#sensors;
    const silentFrames = this.#frame - this.#sensorFrame;
    const mach = Math.sqrt(5 * ((impactHpa / staticHpa + 1) ** (2 / 7) - 1));
    const ramRise = this.#faults.has('no-ram-rise') ? 1 : 1 + 0.2 * mach ** 2;
    return {
      valid: this.#faults.has('stale-valid')
        ? silentFrames < Infinity
        : silentFrames <= SENSOR_TIMEOUT_FRAMES,
      outsideCelsius: (probeCelsius + 273.15) / ramRise - 273.15,
      altitudeFeet:
        145_442 * (1 - (staticHpa / 1013.25) ** 0.190263) + (this.#faults.has('altitude-bias') ? 50 : 0),
      mach,
    };
  }
}
