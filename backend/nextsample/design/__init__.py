"""From a posterior to times: gain, batches, stopping, and plans made in advance."""
