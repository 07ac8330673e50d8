slow_tests += tests/churn/churn.bats

plain_tests += tests/churn/churn.bats

EXTRA_DIST += \
	tests/churn/client.py \
	tests/churn/cluster.py \
	tests/churn/controllers.py \
	tests/churn/host.py \
	tests/churn/judge.py \
	tests/churn/main.py \
	tests/churn/network.py \
	tests/churn/providers.py \
	tests/churn/record.py \
	tests/churn/run \
	tests/churn/servers.bash \
	tests/churn/steps.py \
	tests/churn/story.py \
	tests/churn/suppliers.py \
	tests/churn/verdicts.py \
	tests/churn/writes.py
