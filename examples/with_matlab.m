% Submit Model B, poll until it ends, and load its policy. For MATLAB and for Octave 7 or later.
% It calls curl, which both can do alike: Octave's webwrite cannot post JSON.
url = getenv('BEWLEY_URL');
if isempty(url), url = 'http://127.0.0.1:8000'; end
curl = sprintf('curl --silent --show-error -H "Authorization: Bearer %s" ', getenv('BEWLEY_KEY'));

spec = struct('kind', 'aggregate_risk', 'model', struct('preset', 'model-b'));
file = fopen('spec.json', 'w');
fprintf(file, '%s', jsonencode(spec));
fclose(file);

[failed, reply] = system([curl '-H "Content-Type: application/json" -d @spec.json ' url '/v1/jobs']);
if failed, error('No answer from %s', url); end
job = jsondecode(reply);
if isfield(job, 'detail'), error('%s', job.detail); end

while any(strcmp(job.status, {'queued', 'running'}))
  [~, reply] = system([curl '"' url '/v1/jobs/' job.id '?wait=30"']);
  job = jsondecode(reply);
end
if ~strcmp(job.status, 'succeeded'), error('The job ended without a result: %s', reply); end

system([curl '-o policy.mat "' url '/v1/jobs/' job.id '/tables/policy?format=mat"']);
policy = load('policy.mat');
fprintf('Mean capital is %.3f, and the policy has %d rows.\n', ...
        job.result.mean_capital, numel(policy.next_capital));
