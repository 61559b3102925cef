% Measure a lifetime to 3 %. Start `nextsample serve`, then run this script (MATLAB R2016b or later).
% Untested: it has not been run in MATLAB.
api = 'http://127.0.0.1:8000/api/v1';

% Replace this with your instrument: set the delay to t seconds, and return one reading.
measure = @(t) exp(-t / 0.001) + 0.02 * randn();

% In team mode, add: 'HeaderFields', {'Authorization', ['Bearer ' getenv('NEXTSAMPLE_TOKEN')]}
options = weboptions('MediaType', 'application/json', 'Timeout', 120);

settings = struct('name', 'MATLAB example', 'model', 'exponential', ...
    'time', struct('min', 0, 'max', 0.01, 'unit', 's'), ...
    'stop', struct('relative_sd', 0.03, 'max_samples', 200));
session = webwrite([api '/sessions'], settings, options);

advice = session.advice;
while ~advice.done
    sample = struct('t', advice.t, 'y', measure(advice.t));
    advice = webwrite([api '/sessions/' session.id '/samples'], sample, options);
end

lifetime = advice.posterior.parameters.lifetime;
fprintf('lifetime = %.3g +/- %.1g s\n', lifetime.value, lifetime.sd);
